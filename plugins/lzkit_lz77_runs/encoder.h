/* What the lz77-runs parsers hand their matches to. */
#ifndef RUNS_ENCODER_H
#define RUNS_ENCODER_H

#include "rows.h"
#include "runs.h"

enum {
    SEGMENT_MATCHES = 1 << 14, /* fewer than the format allows: codes follow the data more closely */
    SEGMENT_LITERALS = 1 << 16,
    RUNS_LONGEST = 1 << 23
};

typedef struct {
    uint32_t run, length, distance;
} runs_sequence;

typedef struct {
    lz_job *job;
    lz_observer *observer;
    const uint8_t *in;
    size_t size;
    size_t anchor;        /* all before this is gathered */
    size_t segment_start; /* all before this is written */
    runs_repeats repeats;
    uint32_t literal_count, match_count;
    runs_sequence sequences[SEGMENT_MATCHES];
    uint8_t commands[SEGMENT_MATCHES];
    uint8_t literals[SEGMENT_LITERALS + LZ_COPY_SLACK];
} runs_encoder;

/* Writes all that is gathered, then the letters from the anchor up to `position` as literals. */
void runs_flush(runs_encoder *e, size_t position);

/* Gathers the letters from the anchor up to `position`, and the match there. */
LZ_INLINE void runs_emit(runs_encoder *e, size_t position, size_t length, size_t distance) {
    if (LZ_UNLIKELY(e->match_count == SEGMENT_MATCHES || position - e->anchor > SEGMENT_LITERALS - e->literal_count))
        runs_flush(e, position);
    size_t run = position - e->anchor;
    const uint32_t index = e->match_count++;
    uint8_t *literals = e->literals + e->literal_count;
    const uint8_t *from = e->in + e->anchor;
    e->literal_count += (uint32_t)run;
    e->anchor = position + length;
    e->sequences[index] = (runs_sequence){(uint32_t)run, (uint32_t)length, (uint32_t)distance};
    e->commands[index] = (uint8_t)(2 * runs_use_distance(&e->repeats, (uint32_t)distance) + (run != 0));
    if (LZ_UNLIKELY(position + LZ_COPY_SLACK > e->size)) memcpy(literals, from, run);
    else lz_copy_wide(literals, from, run);
}

/* How long a match at this distance is; 0 if it would start before the data. */
LZ_INLINE size_t runs_match_length(const runs_encoder *e, size_t position, size_t distance) {
    if (distance > position) return 0;
    return lz_common_length(e->in + position, e->in + position - distance,
                            LZ_MIN(e->size - position, (size_t)RUNS_LONGEST));
}

/* How far to move on from a position with no match. Strides grow while nothing matches, then start over,
 * so that what follows a long incompressible stretch is not passed by. */
LZ_INLINE size_t runs_stride(const runs_encoder *e, size_t position, unsigned patience) {
    return 1 + ((position - e->anchor) >> patience) % 128;
}

/* The cheapest parse by estimated prices, in optimal.c. */
void runs_parse_optimally(runs_encoder *e, unsigned depth, unsigned enough);

#endif
