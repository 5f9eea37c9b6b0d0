/* Exact conversion between doubles and decimal digits, through a table of 128-bit powers of ten. */
#ifndef MPS_DECIMALS_H
#define MPS_DECIMALS_H

#include <string.h>

#include "cpu.h"

/* 10^k is about (high + low / 2^64) * 2^exponent, rounded down, with the top bit of `high` set. */
typedef struct { uint64_t high, low; int exponent; } mps_power;

enum { MPS_MIN_POWER = -345, MPS_MAX_POWER = 345 };
static mps_power mps_powers[MPS_MAX_POWER - MPS_MIN_POWER + 1];

/* The upper 128 bits of factor * power. They fall short of the truth by less than 2. */
static inline uint64_t mps_scale(uint64_t factor, const mps_power *power, uint64_t *low) {
    uint64_t carry = mps_multiply_high(factor, power->low);
    *low = factor * power->high + carry;
    return mps_multiply_high(factor, power->high) + (*low < carry);
}

/* The double nearest to digits * 10^k, for digits > 0. Returns 0 where the table cannot tell: a near tie,
   a subnormal or an overflow. */
static inline int mps_to_double(uint64_t digits, int k, double *out) {
    if (k < MPS_MIN_POWER || k > MPS_MAX_POWER) return 0;
    const mps_power *power = mps_powers + (k - MPS_MIN_POWER);
    int zeros = mps_leading_zeros(digits);
    uint64_t low, high = mps_scale(digits << zeros, power, &low);
    int spare = 10 + (int)(high >> 63);
    uint64_t half = (uint64_t)1 << (spare - 1), rest = high & (2 * half - 1);
    if ((rest == half && low == 0) || (rest == half - 1 && low > UINT64_MAX - 2)) return 0;
    int biased = power->exponent + 64 - zeros + spare + 1075;
    if (biased < 1 || biased > 2045) return 0;
    uint64_t bits = ((uint64_t)(biased - 1) << 52) + (high >> spare) + (rest >= half);
    memcpy(out, &bits, sizeof bits);
    return 1;
}

static const char mps_digit_pairs[] =
    "00010203040506070809101112131415161718192021222324252627282930313233343536373839404142434445464748495051525354"
    "555657585960616263646566676869707172737475767778798081828384858687888990919293949596979899";

static inline void mps_eight_digits(uint32_t number, char *out) {
    uint32_t upper = number / 10000, lower = number % 10000;
    memcpy(out, mps_digit_pairs + 2 * (upper / 100), 2);
    memcpy(out + 2, mps_digit_pairs + 2 * (upper % 100), 2);
    memcpy(out + 4, mps_digit_pairs + 2 * (lower / 100), 2);
    memcpy(out + 6, mps_digit_pairs + 2 * (lower % 100), 2);
}

/* Writes a number below 10^8, and up to 7 bytes of rubbish after it. Returns the end. */
static inline char *mps_write_small(uint32_t number, char *out) {
    char text[16] = {0};
    int length = 1 + (number > 9) + (number > 99) + (number > 999) + (number > 9999) + (number > 99999) +
                 (number > 999999) + (number > 9999999);
    mps_eight_digits(number, text);
    memcpy(out, text + 8 - length, 8);
    return out + length;
}

/* Writes a positive finite double with 15 significant digits or fewer if they read back exactly, else 16 or 17.
   Needs 48 bytes of room. Returns the end. */
static inline char *mps_write_double(double value, char *out) {
    uint64_t bits, low, whole;
    memcpy(&bits, &value, sizeof bits);
    uint64_t fraction = bits & (((uint64_t)1 << 52) - 1);
    uint64_t mantissa = bits >> 52 ? fraction | (uint64_t)1 << 52 : fraction << 1;
    int zeros = mps_leading_zeros(mantissa), binary = (int)(bits >> 52) - 1075 - zeros;
    /* The decimal exponent, or one less: floor(log10(2) * floor(log2(value))). */
    int decimal = (int)(((int64_t)(binary + 63) * 1292913986 + ((int64_t)400 << 32)) >> 32) - 400;
    const mps_power *power;
    int shift;
    for (;; decimal++) {
        power = mps_powers + (16 - decimal - MPS_MIN_POWER);
        whole = mps_scale(mantissa << zeros, power, &low);
        shift = -(binary + power->exponent + 64);
        if (whole >> shift < 100000000000000000u) break;
    }
    /* In units of 2^-32 of the 17th digit: what lies below that digit, and half the gap to the next double.
       The gap below a power of two is half as wide. */
    uint64_t digits = whole >> shift;
    int64_t part = (int64_t)((whole << (64 - shift) | low >> shift) >> 32);
    int64_t slack = (int64_t)(power->high >> (shift + 22 + (fraction == 0))) - 2;
    int64_t over100 = (int64_t)(digits % 100) << 32 | part, over10 = (int64_t)(digits % 10) << 32 | part;
    const int64_t one = (int64_t)1 << 32;
    if (over100 < slack || 100 * one - over100 < slack)
        digits = (digits + 50) / 100 * 100;
    else
        digits = over10 < slack || 10 * one - over10 < slack ? (digits + 5) / 10 * 10 : digits + (part >> 31);
    if (digits == 100000000000000000u) digits /= 10, decimal++;

    char text[40] = {0};
    text[0] = (char)('0' + digits / 10000000000000000u);
    mps_eight_digits((uint32_t)(digits / 100000000 % 100000000), text + 1);
    mps_eight_digits((uint32_t)(digits % 100000000), text + 9);
    int length = 17;
    while (text[length - 1] == '0') length--;
    if (decimal < 0 && decimal >= -4) {
        memcpy(out, "0.000000", 8);
        memcpy(out + 1 - decimal, text, 17);
        return out + 1 - decimal + length;
    }
    int plain = decimal >= 0 && decimal < 16, point = plain ? decimal + 1 : 1;
    memcpy(out, text, 17);
    out[point] = '.';
    memcpy(out + point + 1, text + point, 16);
    out += length > point ? length + 1 : point;
    if (plain) return out;
    *out++ = 'e';
    *out++ = decimal < 0 ? '-' : '+';
    return mps_write_small((uint32_t)(decimal < 0 ? -decimal : decimal), out);
}

#endif
