/* Writes gathered matches as a segment of lz77-runs, choosing its codes. */
#include "encoder.h"

enum { COUNTED = 64, MAX_SHORTEST = RUNS_SHORTEST + (1 << RUNS_FIELD_BITS) - 1 };

/* Small values are counted one by one, larger ones by their magnitude. */
typedef struct {
    uint16_t counts[COUNTED + RUNS_MAX_MAGNITUDE];
} histogram;
_Static_assert(SEGMENT_MATCHES <= UINT16_MAX, "a segment's matches fit a counter");

typedef struct {
    uint8_t order, least;
} golomb_code;

LZ_INLINE void tally(histogram *h, uint32_t value) {
    h->counts[LZ_UNLIKELY(value >= COUNTED) ? COUNTED + lz_floor_log2(value) : value]++;
}

/* The cheapest order for the counted values from `least` up. `least` is raised to the smallest of them, or to `most`.
 */
static golomb_code choose_code(const histogram *h, unsigned least, unsigned most) {
    uint32_t cost[RUNS_ORDERS] = {0};
    while (least < most && !h->counts[least]) least++;
    for (unsigned bin = least; bin < sizeof h->counts / sizeof *h->counts; bin++) {
        uint32_t value = bin < COUNTED ? bin : UINT32_C(3) << (bin - COUNTED) >> 1;
        for (unsigned order = 0; h->counts[bin] && order < RUNS_ORDERS; order++)
            cost[order] += h->counts[bin] * runs_golomb_width(value - least, order);
    }
    unsigned best = 0;
    for (unsigned order = 1; order < RUNS_ORDERS; order++) best = cost[order] < cost[best] ? order : best;
    return (golomb_code){(uint8_t)best, (uint8_t)least};
}

LZ_INLINE uint64_t golomb_bits(uint32_t value, golomb_code code, unsigned *width) {
    uint32_t biased = value - code.least + (UINT32_C(1) << code.order);
    unsigned magnitude = lz_floor_log2(biased), zeros = magnitude - code.order;
    *width = zeros + 1 + magnitude;
    return (2 * lz_low_bits(biased, magnitude) + 1) << zeros;
}

/* Appends the code stream and its size; an observer hears of the matches here, where their bits are known. */
LZ_INLINE void write_codes_body(runs_encoder *e, lz_observer *observer) {
    histogram runs = {{0}}, lengths[RUNS_COMMANDS] = {{{0}}};
    const uint32_t count = e->match_count;
    unsigned limit = 0;
    for (uint32_t i = 0; i < count; i++) {
        tally(&runs, e->sequences[i].run);
        tally(&lengths[e->commands[i]], e->sequences[i].length);
        limit = LZ_MAX(limit, e->commands[i] + 1u);
    }
    lz_job *job = e->job;
    lz_writer writer = {job->out, job->out + job->written + RUNS_COUNT_BYTES, 0, 0};
    golomb_code run_code = choose_code(&runs, 1, 1), length_codes[RUNS_COMMANDS];
    uint8_t extra_bits[RUNS_COMMANDS];
    lz_put_lsb(&writer, run_code.order | limit << RUNS_FIELD_BITS, RUNS_FIELD_BITS + RUNS_LIMIT_BITS);
    for (unsigned command = 0; command < limit; command++) {
        golomb_code code = length_codes[command] = choose_code(&lengths[command], RUNS_SHORTEST, MAX_SHORTEST);
        lz_put_lsb(&writer, code.order | (unsigned)(code.least - RUNS_SHORTEST) << RUNS_FIELD_BITS,
                   2 * RUNS_FIELD_BITS);
        extra_bits[command] = (uint8_t)runs_extra_bits(command / 2);
    }
    size_t position = e->segment_start;
    for (uint32_t i = 0; i < count; i++) {
        const runs_sequence s = e->sequences[i];
        const unsigned command = e->commands[i], run_mask = 0u - command % 2, extra_width = extra_bits[command];
        const uint64_t from = lz_bits_written(&writer), extra = lz_low_bits(s.distance - 1, extra_width);
        unsigned run_width, length_width;
        uint64_t run = golomb_bits(s.run + !s.run, run_code, &run_width) & (uint64_t)(int32_t)run_mask;
        uint64_t length = golomb_bits(s.length, length_codes[command], &length_width);
        run_width &= run_mask;
        if (LZ_UNLIKELY(run_width + length_width + extra_width >= LZ_PEEK_BITS)) {
            lz_put_lsb(&writer, run, run_width);
            lz_put_lsb(&writer, length, length_width);
            lz_put_lsb(&writer, extra, extra_width);
        } else {
            lz_put_lsb(&writer, run | (length | extra << length_width) << run_width,
                       run_width + length_width + extra_width);
        }
        runs_report(observer, e->in, position, s.run, 0, from, from + run_width);
        runs_report(observer, e->in, position + s.run, s.length, s.distance, from + run_width,
                    lz_bits_written(&writer));
        position += s.run + s.length;
    }
    runs_report(observer, e->in, position, e->anchor - position, 0, lz_bits_written(&writer), lz_bits_written(&writer));
    runs_put_number(job->out + job->written, lz_bytes_written(&writer) - job->written - RUNS_COUNT_BYTES,
                    RUNS_COUNT_BYTES);
    job->written = lz_bytes_written(&writer);
}

LZ_SPECIALISE(write_codes, runs_encoder, write_codes_body)

void runs_flush(runs_encoder *e, size_t position) {
    lz_job *job = e->job;
    while (e->segment_start < position) {
        size_t trailing = LZ_MIN(position - e->anchor, (size_t)SEGMENT_LITERALS - e->literal_count);
        memcpy(e->literals + e->literal_count, e->in + e->anchor, trailing);
        e->literal_count += (uint32_t)trailing;
        e->anchor += trailing;
        uint8_t *out = runs_put_number(job->out + job->written, e->literal_count, RUNS_COUNT_BYTES);
        out = runs_put_number(out, e->match_count, RUNS_COUNT_BYTES);
        out = runs_write_section(out, e->literals, e->literal_count);
        out = runs_write_section(out, e->commands, e->match_count);
        job->written = (size_t)(out - job->out);
        uint64_t bit = (uint64_t)job->written * 8;
        if (e->match_count) write_codes(e);
        else runs_report(e->observer, e->in, e->segment_start, trailing, 0, bit, bit);
        e->segment_start = e->anchor;
        e->literal_count = e->match_count = 0;
    }
}
