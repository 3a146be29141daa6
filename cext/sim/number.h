/* Complex numbers in single precision, one lane at a time, in a form that compilers vectorise. */
#ifndef VBPEC_NUMBER_H
#define VBPEC_NUMBER_H

#include "lanes.h"

typedef sim_complex number;

INLINE number times(number a, number b)
{
    return (number){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

INLINE number add_product(number total, number a, number b)
{
    return (number){total.re + a.re * b.re - a.im * b.im, total.im + a.re * b.im + a.im * b.re};
}

INLINE number conjugate(number a)
{
    return (number){a.re, -a.im};
}

INLINE number scaled(number a, float by)
{
    return (number){a.re * by, a.im * by};
}

/* In this order it is two fused multiply-adds. */
INLINE float add_dot(float total, number a, number b)
{
    return total + a.re * b.re + a.im * b.im;
}

/* Each part on its own, so that neither waits for the other. */
INLINE number add_squares(number total, number a)
{
    return (number){total.re + a.re * a.re, total.im + a.im * a.im};
}

INLINE float norm(number a)
{
    return a.re * a.re + a.im * a.im;
}

typedef union {
    float value;
    uint32_t bits;
} float_bits;

/* Choices go by a mask of all ones or none: a compiler may turn a condition into branches, and fail to vectorise. */
INLINE float blend(uint32_t second, float a, float b)
{
    float_bits result = {a}, other = {b};
    result.bits ^= (result.bits ^ other.bits) & second;
    return result.value;
}

INLINE number either(uint32_t second, number a, number b)
{
    return (number){blend(second, a.re, b.re), blend(second, a.im, b.im)};
}

INLINE number masked(number a, uint32_t kept)
{
    return (number){blend(kept, 0, a.re), blend(kept, 0, a.im)};
}

INLINE number negated(uint32_t mask, number a)
{
    float_bits re = {a.re}, im = {a.im};
    re.bits ^= mask & 0x80000000u, im.bits ^= mask & 0x80000000u;
    return (number){re.value, im.value};
}

/* 1 / sqrt|x| to within 7%, by halving the exponent. That is enough to keep a vector in range. */
INLINE float rough_inverse_root(float x)
{
    float_bits guess = {x};
    guess.bits = 0x5f380000u - ((guess.bits & 0x7fffffffu) >> 1);
    return guess.value;
}

INLINE number get(const sim_amplitude *from, uint32_t lane)
{
    return (number){from->re[lane], from->im[lane]};
}

INLINE void put(sim_amplitude *to, uint32_t lane, number value)
{
    to->re[lane] = value.re;
    to->im[lane] = value.im;
}

static const number ZERO = {0, 0}, ONE = {1, 0};

#endif
