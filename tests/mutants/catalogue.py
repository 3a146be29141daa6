"""Deliberate faults: in each pad, dummy bit, coin and sign of the client kernel, and in each term of each radius."""

from typing import NamedTuple


class Mutant(NamedTuple):
    name: str
    file: str
    old: str  # stands in the file exactly once
    new: str


def _in(file, *faults):
    return [Mutant(name, file, old, new) for name, old, new in faults]


_C, _CERTIFICATES = "cext/client/", "controller/_certificates/"

KERNEL = [
    *_in(
        _C + "draw.c",
        ("no pads, whole planes", "sampler_uniform(&batch, pads, bits + 1);", "(void)batch;"),
        ("no theta, whole planes", "sampler_uniform(&batch, pads, bits + 1);", "sampler_uniform(&batch, pads, bits + 1), plane_fill(pads, 0, bits * words);"),
        ("no lowest bit of theta", "sampler_uniform(&batch, pads, bits + 1);", "sampler_uniform(&batch, pads, bits + 1), plane_fill(pads, 0, words);"),
        ("no r, whole planes", "sampler_uniform(&batch, pads, bits + 1);", "sampler_uniform(&batch, pads, bits + 1), plane_fill(pads + bits * words, 0, words);"),
        ("no pads, some qubits", "secret_bytes(&c->source, fresh, (bits + 1) * spans);", "secret_bytes(&c->source, fresh, (bits + 1) * spans), secret_wipe(fresh, (bits + 1) * spans);"),
        ("no theta, some qubits", "uint64_t pad = bytes_word(fresh + bit * span, 8);", "uint64_t pad = bit < bits ? 0 : r;"),
        ("no r, some qubits", "uint64_t mask = begun[w] &", "secret_wipe(fresh + bits * span, span); uint64_t mask = begun[w] &"),
        ("old pads for a qubit sent again", "uint64_t pad = bytes_word(fresh + bit * span, 8);", "uint64_t pad = wanted && bit < bits ? pads[bit * words + w] : bytes_word(fresh + bit * span, 8);"),
        ("no pads, qubits listed again", "secret_bytes(&c->source, states, bits * bytes);", "secret_bytes(&c->source, states, bits * bytes), secret_wipe(states, bits * bytes);"),
        ("no top bit, qubits listed again", "bit + 1 < bits; bit++)\n        clear_dummies", "bit < bits; bit++)\n        clear_dummies"),
        ("theta is not that of the last state", "(theta[bit * words + w] ^ sent) & ~dummy;", "0;"),
        ("a dummy's theta is lost", "(theta[bit * words + w] ^ sent) & ~dummy;", "theta[bit * words + w] ^ sent;"),
        ("a dummy's bit is not that of the last state", "r[w] ^= (r[w] ^ sent) & dummy;", "(void)r;"),
        ("r is the top bit of the last state", "r[w] ^= (r[w] ^ sent) & dummy;", "r[w] = sent;"),
        ("in Z: no X pad", "z[w] &= ~test[w];", "z[w] &= ~test[w], workspace_plane(c, CLIENT_X_PAD, v)[w] &= ~workspace_change(c, v, CHANGE_IN_Z)[w];"),
        ("at random: no draw", "        angle_round(c);", "        ;"),
        ("no X pad", "sampler_uniform(&batch, workspace_plane(c, CLIENT_X_PAD, 0), job->vertices);", "sampler_uniform(&batch, workspace_plane(c, CLIENT_X_PAD, 0), job->vertices), plane_fill(workspace_plane(c, CLIENT_X_PAD, 0), 0, job->vertices * plane_words(rounds));"),
        ("vertex 0 is in no trap", "sampler_uniform(&batch, subset, job->vertices);", "sampler_uniform(&batch, subset, job->vertices), plane_fill(subset, 0, plane_words(rounds));"),
        ("tests in fixed places", "sampler_coin(&batch, job->test_probability, test);", "sampler_coin(&batch, job->test_probability, test), plane_fill(test, test[0], plane_words(rounds));"),
        ("the quota forgets the tests so far", "job->test_quota - c->tally.tests", "job->test_quota"),
        ("no cancellation", "sampler_toggle(&batch, &job->cancellation, workspace_plane(c, CLIENT_OUTCOME, 0), sign);", ""),
        ("tests are cancelled too", "z[w] &= ~test[w];", ";"),
        ("no sign of the term", "sampler_pick(&batch, &job->terms, workspace_plane(c, CLIENT_SIGN, 0));", "sampler_pick(&batch, &job->terms, workspace_plane(c, CLIENT_RESULT, 0));"),
        ("pads are not wiped", "secret_wipe(c->workspace, words * sizeof(uint64_t));", "secret_wipe(c->workspace, words * 4);"),
    ),
    *_in(
        _C + "workspace.h",
        ("dummies are all 0", "(dummy & r & bits_spread(bit == angle_bits - 1, 0))", "(0 & r)"),
        ("dummies are not poles", "(dummy & bits_spread(bit == angle_bits, 0))", "0"),
        ("in Z: no dummy", "(~role.test[w] & role.in_z[w])", "0"),
        ("in Z: tests have such dummies too", "(~role.test[w] & role.in_z[w])", "role.in_z[w]"),
    ),
    *_in(
        _C + "angle.c",
        ("by sets: no X corrections", "workspace_add_correction(c, vertex, CORRECTS_X, negate);", ""),
        ("by sets: no Z corrections", "workspace_add_correction(c, vertex, CORRECTS_Z, half);", ""),
        ("at random: no shared bits", "sampler_uniform(&batch, uniform, shared_bits);", "sampler_uniform(&batch, uniform, shared_bits), plane_fill(uniform, 0, shared_bits * words);"),
        ("at random: one draw for all vertices", "sampler_uniform(&batch, uniform + shared_bits * words, job->own_bits);", "sampler_uniform(&batch, uniform + (vertex ? job->fraction_bits : shared_bits) * words, job->own_bits);"),
        ("at random: not of the term's own angle", "bits_carry(base ^ change[w], added[w]", "bits_carry(base, added[w]"),
        ("at random: tests are raised too", "raised[w] & ~test[w]", "raised[w]"),
        ("at random: a negated angle is not raised", "carry[w] ^= raised[w]", "carry[w] |= raised[w]"),
        ("a does not negate the angle", "bytes_copy(negate, workspace_plane(c, CLIENT_X_PAD, vertex), words * sizeof *negate);", "plane_fill(negate, 0, words);"),
        ("the neighbours' a is left out", "workspace_add_set(c, CLIENT_X_PAD, &job->neighbours, vertex, half);", ""),
        ("r is not in the angle", "half[w] = (half[w] & ~test[w]) ^ r[w];", "half[w] = (half[w] & ~test[w]) ^ (0 & r[w]);"),
        ("r is not decoded", "outcome[at] ^= r[at] ^ ", "outcome[at] ^= (0 & r[at]) ^ "),
        ("tests carry the secret angle", "((base ^ change[w]) & ~test[w])", "(base ^ change[w])"),
        ("no quarter turn", "(quarter[w] & is_quarter)", "(0 & is_quarter)"),
        ("void rounds count", "live[at] &= (uint8_t)~voided[at];", ";"),
    ),
    *_in(
        _C + "tally.c",
        ("no sign of the trap's edges", "failed[w] ^= inside[w] & other[w] & once;", "(void)once;"),
        ("no sign of the odd degrees", "(outcome[w] ^ (odd[w] & odd_count[w]))", "outcome[w]"),
        ("dummy bits are not decoded", "(~inside[w] & odd[w] & dummy_bit[w])", "(0 & dummy_bit[w])"),
        ("a colour's dummy bits are not decoded", "(outcome[w] ^ expected[w])", "outcome[w]"),
        ("in Z: the X pad is not decoded", "bytes_copy(inverted, workspace_plane(c, CLIENT_X_PAD, vertex), words * sizeof *inverted);", "plane_fill(inverted, 0, words);"),
        ("in Z: no X correction", "workspace_add_correction(c, vertex, CORRECTS_X, inverted);", ""),
        ("in Z: the server's bit counts", "(outcome[w] ^ dummy_bit[w] ^ inverted[w])", "inverted[w]"),
        ("measured: dropped rounds count", " - plane_count_both(dropped, live, words)", ""),
        ("measured: computations' double clicks are charged", "plane_count_both(doubled, test, words)", "plane_count_both(doubled, doubled, words)"),
        ("the sign is not in the result", "bytes_copy(negative, workspace_plane(c, CLIENT_SIGN, 0), words * sizeof *negative);", "plane_fill(negative, 0, words);"),
    ),
    *_in(
        _C + "sampler.c",
        ("a biased coin", "below(scratch(batch, UNIFORM), probability, lowest, plane, words);", "below(scratch(batch, UNIFORM), probability & (probability - 1), lowest, plane, words);"),
        ("the quota draws with replacement", "marked -= one;", ""),
        ("no sign of an outcome", "plane_xor(sign, scratch(batch, NEGATIVE), words);", ""),
        ("no sign of the steps", "plane_xor(sign, scratch(batch, ALIVE), words);", ""),
        ("no sign in a large choice", "(uint64_t)negative[outcome] << (round % 64)", "(uint64_t)(0 & negative[outcome])"),
    ),
    *_in(
        _C + "secret.c",
        ("the key stream repeats", "source->block += BLOCKS;", ""),
        ("raw entropy in place of the stream", "source->buffer[i] ^= raw[i];", "source->buffer[i] = raw[i];"),
        ("raw entropy is ignored", "source->buffer[i] ^= raw[i];", ";"),
    ),
    *_in(
        _C + "passive.c",
        ("no r in a passive round", "sampler_uniform(&batch, workspace_z_pad(c, vertex), 1);", "(void)batch;"),
        ("passive dummies are all 0", "(r[w] & dummy[w] & is_top)", "(0 & r[w] & is_top)"),
        ("a passive vertex decodes to 0", "if (!server->is_output[vertex])", "if (0)"),
    ),
    *_in(
        _C + "measured.c",
        ("measured: no swap of the detectors", "sampler_uniform(&batch, workspace_z_pad(c, vertex), 1);", "(void)batch;"),
        ("measured: the swap is not undone", "r[w] ^ second[w]", "second[w]"),
        ("measured: no coin on a double click", "(both & coin[w])", "0"),
        ("measured: double clicks are dropped", "first[w] | second[w]", "first[w] ^ second[w]"),
        ("measured: double clicks are not counted", "doubled[w] |= both;", ""),
        ("measured: every computation is kept", "dropped[w] |= outcome[w] & ~test[w] & must_give_0;", ""),
        ("measured: tests are dropped too", " & ~test[w] & must_give_0", " & must_give_0"),
        ("measured: results in Z are not the dummies' bits", "r[w] = result;", ""),
        ("measured: angles are corrected", "ANGLE_UNCORRECTED", "ANGLE_CORRECTED"),
        ("measured: no poles", "mark_poles(c, vertex, out + vertex * bytes, stride);", ""),
    ),
    *_in(
        _C + "quantities.c",
        ("in Z: a way has no such outputs", "bits_spread(change, bit), words);", "bits_spread(change & ~(1u << CHANGE_IN_Z), bit), words);"),
        ("measured: dropped rounds count, with several values", " & ~dropped[w]", ""),
        ("every round serves setting 0", "sampler_uniform(batch, uniform, 1);", "plane_fill(uniform, 0, words), (void)batch;"),
        ("a setting has one way", "sampler_uniform(&batch, workspace_plane(c, CLIENT_WAY, 0), workspace_way_planes(&c->job));", ""),
        ("no sign with several values", "bytes_copy(negative, workspace_plane(c, CLIENT_SIGN, 0), words * sizeof *negative);", "plane_fill(negative, 0, words);"),
    ),
]  # fmt: skip

RADII = [
    *_in(
        "controller/_pattern/angles.py",
        ("at random: no term for each vertex", "return each_alone + ", "return "),
        ("at random: no term for the shared bits", " + by_shared_bits", ""),
        ("at random: no term for the cut fractions", " + by_cut_fractions", ""),
    ),
    *_in("controller/_runs/run.py", ("at random: a run rounds to the nearest", ", goal.dither)", ")")),
    *_in("controller/_runs/loop.py", ("at random: shots round to the nearest", ", goal.dither)", ")")),
    *_in("controller/_runs/checkpoint.py", ("at random: a resumed run forgets it", '["rounding"], dither)', '["rounding"])')),
    *_in(
        _CERTIFICATES + "tight.py",
        ("tight: no deficit", "shortfall + tail, goal.delta", "tail, goal.delta"),
        ("tight: no tail", "shortfall + tail, goal.delta", "shortfall, goal.delta"),
        ("tight: δ is not split", "math.log(3 / delta)", "math.log(1 / delta)"),
        ("tight: no margin on ρ", "2 * (failed + log + np.sqrt(log * log + 2 * failed * log))", "2 * failed"),
        ("tight: no variance of tests", " + 8 * size * deviating / tau", ""),
        ("tight: no variance of computations", "(1 / (1 - tau) + 8", "(8"),
        ("tight: no range term", " + largest * log / (3 * rounds)", ""),
        ("tight: no rounding", "goal.user_radius(float(scaled))", "goal.job.pattern.weight * float(scaled)"),
    ),
    *_in(
        _CERTIFICATES + "paper.py",
        ("paper: no term for computations", "2 * np.exp(-(epsilon**2) * computations / (32 * gamma**2))", "0"),
        ("paper: no term for tests", "+ 2 * np.exp(-rate * tests)", ""),
        ("paper: no term for sampling", "+ 2 * size * np.exp(-rate * computations * tests / (computations + tests))", ""),
        ("paper: no γ in the threshold", "epsilon / (4 * gamma)", "epsilon / 4"),
        ("paper: no distance on Λ", "math.fsum(abs(p - seen) for (_, p), seen in pairs) + ", ""),
        ("paper: no distance outside Λ", " + abs(1 - math.fsum(seen for _, seen in pairs))", ""),
    ),
    *_in(
        _CERTIFICATES + "majority.py",
        ("rvbqc: no bound on the vote", "np.minimum(votes * vote_margin**2, tests * trap_margin**2)", "tests * trap_margin**2"),
        ("rvbqc: no bound on the traps", "np.minimum(votes * vote_margin**2, tests * trap_margin**2)", "votes * vote_margin**2"),
        ("rvbqc: no rounding", " + goal.all_rounding / 2", ""),
    ),
    *_in(_CERTIFICATES + "unverified.py", ("unverified: no γ", "room := goal.epsilon / gamma", "room := goal.epsilon"), ("unverified: no bias", "gamma - goal.terms.bias)", "gamma)")),
    *_in(
        _CERTIFICATES + "goal.py",
        ("no rounding in a plan", "scaled_epsilon(self.job) - self.all_rounding", "scaled_epsilon(self.job)"),
        ("no rounding in a radius", "weight * (scaled + self.rounding)", "weight * scaled"),
        ("no charge for the compiler", " + self.compiler_charge if weight", " if weight"),
        ("no C in a radius", "weight * (scaled + self.rounding)", "scaled + self.rounding"),
        ("measured: no 2^k", "self.settings * self.terms.dilution", "self.settings"),
    ),
    *_in("controller/_rounds/kinds/analysing.py", ("measured: a lone vertex has the usual q", "else 1 / 4", "else 3 / 8")),
    *_in(
        _CERTIFICATES + "adaptive/bound.py",
        ("adaptive: no logarithm", "self.confidence(delta) + self.due", "self.due"),
        ("adaptive: δ is not shared", "math.log(2 * len(self.sums))", "math.log(2)"),
        ("adaptive: no residual", " + self.residual.norm", ""),
        ("adaptive: no a", "self.charged + a * rounds +", "self.charged +"),
        ("adaptive: no G in a", "phi * stake**2 * settings / (1 - tau)", "phi * stake**2 / (1 - tau)"),
        ("adaptive: no φ", "phi = 1 / (2 * (1 - x / 3))", "phi = 0.5 + 0 * x"),
        ("adaptive: no tail", "a * rounds + tail +", "a * rounds +"),
        ("adaptive: no margin", " - s * failed / (2 * gamma * len(tested))", ""),
        ("adaptive: no charge for pulses", " + tagged * each_tagged", ""),
        ("measured: no charge for double clicks", " + each_doubled * tally.doubled_tests", ""),
        ("measured: ν is linear", "-np.log1p(-share)", "share"),
        ("measured: no floor on one chip", "max(self.tail + self.below_zero, 0.0)", "self.tail + self.below_zero"),
        ("measured: rates below 0 are not charged", " + above_zero + self.below_zero", " + above_zero"),
        ("adaptive: a fifth of the charge for pulses", " + tagged * each_tagged", " + tagged * each_tagged / 5"),
        ("adaptive: no κ", "stake * kappa * ", "stake * "),
    ),
    *_in(
        _CERTIFICATES + "adaptive/residual.py",
        ("adaptive: no exact residual", "return _size(self.exact) + ", "return "),
        ("adaptive: no debt", " + self.gamma * _size(self.debt)", ""),
        ("adaptive: no change of table", "self.written_off + moved", "self.written_off"),
        ("adaptive: no cut", " + drawn.cut * _size(seen)", ""),
    ),
    *_in(
        _CERTIFICATES + "adaptive/record.py",
        ("adaptive: pulses are not passed on", "terms.multi_photon * tally.pulses", "0.0"),
        ("measured: q is not passed on", ", terms.double_click_odds)", ")"),
        ("basis_error is not charged", "ledger.charged + terms.bias * stake * tally.rounds", "ledger.charged"),
        ("earlier rounds are not charged for a source", "more_tagged * self.exposure + ", ""),
        ("earlier rounds are not charged for an analyser", " + more_bias * self.weighted_gamma", ""),
        ("adaptive: G is not passed on", "sets, goal.dilution,", "sets, 1,"),
    ),
]  # fmt: skip

MUTANTS = KERNEL + RADII
