"""Reads and writes numbers as text, exactly and whatever the locale."""
from libc.math cimport INFINITY, NAN, fabs, signbit
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

import numpy as np


cdef extern from "decimals.h" nogil:
    ctypedef struct Power "mps_power":
        uint64_t high, low
        int exponent

    enum:
        MPS_MIN_POWER, MPS_MAX_POWER

    Power *mps_powers
    bint mps_to_double(uint64_t digits, int k, double *out)
    char *mps_write_small(uint32_t number, char *out)
    char *mps_write_double(double value, char *out)

cdef enum:
    NEWLINE = 10
    NO_DELIMITER = 256

cdef double exact_powers[23]
cdef uint8_t is_blank[256]

WORDS = {
    b"nan": NAN, b"-nan": NAN, b"+nan": NAN, b"na": NAN, b"n/a": NAN, b"#n/a": NAN, b"null": NAN,
    b"-nan(ind)": NAN, b"1.#qnan": NAN, b"-1.#ind": NAN, b"true": 1.0, b"false": 0.0,
    b"inf": INFINITY, b"+inf": INFINITY, b"-inf": -INFINITY, b"infinity": INFINITY, b"-infinity": -INFINITY,
}


cdef int fill_tables() except -1:
    cdef int k
    power = 1
    for k in range(MPS_MAX_POWER + 1):
        length = power.bit_length()
        set_power(-k, (<object>1 << (length + 127)) // power, -length - 63)
        set_power(k, power << 128 >> length, length - 64)
        if k < 23:
            exact_powers[k] = power
        power *= 10
    for k in b" \t\r\v\f":
        is_blank[k] = True
    return 0


cdef int set_power(int k, scaled, int exponent) except -1:
    cdef Power *power = mps_powers + (k - MPS_MIN_POWER)
    power.high, power.low = (scaled >> 64) & 0xffffffffffffffff, scaled & 0xffffffffffffffff
    power.exponent = exponent
    return 0


fill_tables()


cdef inline bint is_digit(uint8_t character) noexcept nogil:
    return <uint8_t>(character - 48) < 10


cdef inline const uint8_t *read_number(const uint8_t *at, uint8_t point, double *out) noexcept nogil:
    """Read a number and return its end, or NULL. `out` is NaN where only the slow route is exact."""
    cdef bint negative = at[0] == c"-", downward
    cdef uint64_t digits = 0
    cdef int64_t count, exponent = 0, given = 0
    at += negative or at[0] == c"+"
    cdef const uint8_t *first = at
    cdef const uint8_t *fraction
    while is_digit(at[0]):
        digits = 10 * digits + (at[0] - 48)
        at += 1
    count = at - first
    if at[0] == point:
        at += 1
        fraction = at
        while is_digit(at[0]):
            digits = 10 * digits + (at[0] - 48)
            at += 1
        exponent = fraction - at
        count -= exponent
    if count == 0:
        return NULL
    if at[0] | 33 == c"e":  # e, E, d or D
        downward = at[1] == c"-"
        at += 1 + (downward or at[1] == c"+")
        if not is_digit(at[0]):
            return NULL
        while is_digit(at[0]):
            given = min(10 * given + (at[0] - 48), 1000000)
            at += 1
        exponent += -given if downward else given
    while count > 19 and (first[0] == c"0" or first[0] == point):
        count -= first[0] != point
        first += 1
    if count > 19 or given == 1000000 or exponent < -1000000:
        out[0] = NAN
    elif digits >> 53 == 0 and (exponent == 0 or digits == 0):
        out[0] = <int64_t>digits
    elif digits >> 53 == 0 and -22 <= exponent < 0:
        out[0] = <int64_t>digits / exact_powers[-exponent]
    elif not mps_to_double(digits, exponent, out):
        out[0] = NAN
    out[0] *= 1 - 2 * negative
    return at


cdef bint read_slowly(bytes token, bint is_number, double *out) except -1:
    token = token.lower()
    if is_number:
        out[0] = float(token.replace(b",", b".").replace(b"d", b"e"))
        return fabs(out[0]) != INFINITY
    if token not in WORDS:
        return False
    out[0] = WORDS[token]
    return True


def parse_number(bytes token, bint decimal_comma=False):
    """The value of one token, or None."""
    cdef const uint8_t *text = token
    cdef double value = NAN
    cdef bint is_number = read_number(text, c"," if decimal_comma else c".", &value) == text + len(token)
    if is_number and value == value or read_slowly(token, is_number, &value):
        return value
    return None


def parse_rows(bytes data, Py_ssize_t start, Py_ssize_t stop, bytes delimiter, bint decimal_comma):
    """Read the numbers in `data[start:stop]`, which must end at white space or at the end of the data.

    Without a delimiter, white space splits the values. With one, an empty field is NaN. Lines with no value
    and lines that start with "#" are passed over, unless that is a spreadsheet's error such as #DIV/0!. Returns
    the values, how many each other line has, and the position of the first token that is no number (or -1).
    """
    cdef const uint8_t *text = data
    cdef const uint8_t *at = text + start
    cdef const uint8_t *end = text + stop
    cdef const uint8_t *after
    cdef int split = delimiter[0] if delimiter else NO_DELIMITER
    cdef uint8_t point = c"," if decimal_comma else c"."
    cdef Py_ssize_t room = stop - start + 2 if delimiter else (stop - start) // 2 + 2
    values, widths = np.empty(room), np.empty((stop - start) // 2 + 2, np.int32)
    cdef double[::1] out = values
    cdef int32_t[::1] out_widths = widths
    cdef Py_ssize_t count = 0, lines = 0, line_start = 0, bad = -1
    cdef bint filled = False, any_filled = False, is_number
    with nogil:
        while True:
            if at >= end or at[0] == NEWLINE:
                if any_filled:
                    if not filled:
                        out[count] = NAN
                        count += 1
                    out_widths[lines] = count - line_start
                    lines += 1
                    line_start = count
                count = line_start
                filled = any_filled = False
                if at >= end:
                    break
                at += 1
                while end - at > 4 and split == NO_DELIMITER:
                    after = past_lone_digit(at)
                    if after == NULL:
                        break
                    out[count], out_widths[lines], at = at[0] - 48, 1, after
                    line_start = count = count + 1
                    lines += 1
            elif at[0] == split:
                if not filled:
                    out[count] = NAN
                    count += 1
                filled = False
                at += 1
            elif is_blank[at[0]]:
                at += 1
            elif filled and split != NO_DELIMITER:
                bad = at - text
                break
            else:
                after = read_number(at, point, &out[count])
                is_number = after != NULL and ends_token(after, end, split)
                if not is_number or out[count] != out[count]:
                    after = at
                    while not ends_token(after, end, split):
                        after += 1
                    if after - at == 3 and at[0] | 32 == c"n" and at[1] | 32 == c"a" and at[2] | 32 == c"n":
                        out[count] = NAN
                    else:
                        with gil:
                            is_number = read_slowly(at[:after - at], is_number, &out[count])
                        if not is_number:
                            if at[0] != c"#" or count != line_start or (after - 1)[0] in b"!?":
                                bad = at - text
                                break
                            while at < end and at[0] != NEWLINE:
                                at += 1
                            continue
                count += 1
                filled = any_filled = True
                at = after
    return values[:count], widths[:lines], bad


cdef inline const uint8_t *past_lone_digit(const uint8_t *line) noexcept nogil:
    """The next line, if this one is a single digit, as most lines of a categorical grid are. It reads four bytes."""
    if not is_digit(line[0]):
        return NULL
    if line[1] == NEWLINE:
        return line + 2
    if is_blank[line[1]] and line[2] == NEWLINE:
        return line + 3
    return line + 4 if is_blank[line[1]] and is_blank[line[2]] and line[3] == NEWLINE else NULL


cdef inline bint ends_token(const uint8_t *at, const uint8_t *end, int split) noexcept nogil:
    return at >= end or at[0] == NEWLINE or is_blank[at[0]] or at[0] == split


ctypedef fused number:
    uint8_t
    double


def format_rows(const number[:, ::1] table, char delimiter, bytes missing):
    """The rows as lines of text that read back exactly. Whole numbers have no point; NaN is `missing`."""
    cdef Py_ssize_t row, column, i, columns = table.shape[1], missing_size = len(missing)
    cdef Py_ssize_t widest = 4 if number is uint8_t else 25 + missing_size
    result = np.empty(table.shape[0] * columns * widest + 64, np.uint8)
    cdef uint8_t[::1] buffer = result
    cdef char *begin = <char *>&buffer[0]
    cdef char *at = begin
    cdef const char *missing_text = missing
    cdef const number *cell = &table[0, 0]
    cdef double value
    with nogil:
        for row in range(table.shape[0]):
            for column in range(columns):
                if number is uint8_t:
                    at = write_whole(cell[row * columns + column], at)
                else:
                    value = cell[row * columns + column]
                    if value != value:
                        for i in range(missing_size):
                            at[i] = missing_text[i]
                        at += missing_size
                    else:
                        at[0] = c"-"
                        at = write_magnitude(fabs(value), at + (signbit(value) != 0))
                at[0] = delimiter
                at += 1
            (at - 1)[0] = NEWLINE
    return result[:at - begin]


cdef inline char *write_whole(uint32_t value, char *at) noexcept nogil:
    if value < 10:
        at[0] = 48 + value
        return at + 1
    return mps_write_small(value, at)


cdef inline char *write_magnitude(double value, char *at) noexcept nogil:
    if value < 1e8 and value == <int32_t>value:
        return write_whole(<int32_t>value, at)
    if value == INFINITY:
        at[0], at[1], at[2] = c"i", c"n", c"f"
        return at + 3
    return mps_write_double(value, at)
