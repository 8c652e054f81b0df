/* Bit fields of up to 56 bits, in both bit orders. */
#ifndef LZ_BITS_H
#define LZ_BITS_H

#include "job.h"

#define LZ_PEEK_BITS 57    /* what a peek is sure to hold */
#define LZ_WRITER_SLACK 16 /* a writer stores eight bytes at a time, so its buffer needs this much to spare */

/* Peeks are safe at any bit: past the end they give zeros, and the caller compares positions. */
LZ_INLINE uint64_t lz_peek_lsb(const uint8_t *in, size_t size, uint64_t bit) {
    return lz_load64_within(in, size, bit >> 3) >> (bit & 7);
}

LZ_INLINE uint64_t lz_peek_msb(const uint8_t *in, size_t size, uint64_t bit) {
    return lz_swap64(lz_load64_within(in, size, bit >> 3)) << (bit & 7);
}

/* Shifts in two steps so that a count of 0 is defined. */
LZ_INLINE uint64_t lz_high_bits(uint64_t value, unsigned count) { return (value >> 1) >> (63 - count); }

/* After the last token only zero bits may follow, and only up to the end of their byte. */
LZ_INLINE bool lz_expect_padding(lz_job *job, uint64_t bit) {
    if ((bit + 7) / 8 == job->in_size && lz_peek_msb(job->in, job->in_size, bit) == 0) return true;
    return lz_fail(job, LZ_CORRUPT, "data follows the last token", bit);
}

typedef struct {
    uint8_t *start, *next;
    uint64_t pending;
    unsigned count; /* bits pending, under 8 between calls; they are already stored at `next` */
} lz_writer;

LZ_INLINE lz_writer lz_writer_at(uint8_t *out) { return (lz_writer){out, out, 0, 0}; }
LZ_INLINE uint64_t lz_bits_written(const lz_writer *w) { return (uint64_t)(w->next - w->start) * 8 + w->count; }
LZ_INLINE size_t lz_bytes_written(const lz_writer *w) { return (size_t)((lz_bits_written(w) + 7) / 8); }

LZ_INLINE void lz_put_msb(lz_writer *w, uint64_t value, unsigned width) {
    w->pending = w->pending << width | value;
    w->count += width;
    lz_store64(w->next, lz_swap64((w->pending << 1) << (63 - w->count)));
    w->next += w->count >> 3;
    w->count &= 7;
}

LZ_INLINE void lz_put_lsb(lz_writer *w, uint64_t value, unsigned width) {
    w->pending |= value << w->count;
    w->count += width;
    lz_store64(w->next, w->pending);
    w->next += w->count >> 3;
    w->pending >>= w->count & 56;
    w->count &= 7;
}

#endif
