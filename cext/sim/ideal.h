/* One step of one stretch, with ideal gates and detectors. */
#ifndef VBPEC_IDEAL_H
#define VBPEC_IDEAL_H

#include "stretch.h"

void ideal_step(const sim_register *reg, const sim_step *step, stretch at, const uint8_t *measured, angles *scratch,
                sim_word *bits);

#endif
