/* The lz77-runs encoder: its levels, and the greedy and lazy parsers. */
#include "encoder.h"

enum { LAST_GREEDY_LEVEL = 2, LAST_LAZY_LEVEL = 7 };

static const rows_effort LAZY_EFFORT[LAST_LAZY_LEVEL - LAST_GREEDY_LEVEL] = {
    {13, 5, 2, 0, 16}, {14, 5, 4, 0, 32}, {14, 5, 4, 1, 32}, {15, 5, 8, 1, 64}, {16, 5, 16, 2, 128},
};

static bool accepts(const lz_job *job) { return job->alphabet_size == 256; }

/* A match and its run's code take under two bytes for each letter they cover, a segment's tables under 400 bytes,
 * and every segment but the last two of a flush covers 16 KiB or more. */
static uint64_t bound(const lz_job *job) { return (uint64_t)job->in_size * 2 + job->in_size / 8 + 1024; }

/* Moves the start of a match back over letters that would be literals. */
LZ_INLINE void emit_widened(runs_encoder *e, size_t position, size_t length, size_t distance) {
    const uint8_t *in = e->in;
    size_t earliest = LZ_MAX(e->anchor, distance);
    for (; position > earliest && length < RUNS_LONGEST && in[position - 1] == in[position - 1 - distance]; position--)
        length++;
    runs_emit(e, position, length, distance);
}

LZ_INLINE size_t greedy_hash(uint64_t letters, unsigned bits) {
    return (size_t)((letters << 16) * LZ_HASH_MULTIPLIER >> (64 - bits));
}

/* One candidate for each hash of six letters. */
LZ_INLINE void parse_greedily(runs_encoder *e, unsigned bits, unsigned patience) {
    const uint8_t *in = e->in;
    const size_t last = e->size > 16 ? e->size - 16 : 0; /* eight bytes can be loaded up to eight past this */
    bits = LZ_MIN(bits, lz_ceil_log2(e->size + 2));
    uint32_t *latest = calloc((size_t)1 << bits, sizeof *latest);
    if (!latest) {
        lz_no_memory(e->job);
        return;
    }
    for (size_t position = 1; position < last;) {
        uint64_t letters = lz_load64(in + position);
        uint32_t *entry = &latest[greedy_hash(letters, bits)];
        size_t distance = position - *entry; /* entries are earlier positions, so this is 1 to `position` */
        *entry = (uint32_t)position;
        if ((lz_load64(in + position - distance) ^ letters) << 16 || distance > RUNS_WINDOW) {
            position += runs_stride(e, position, patience);
            continue;
        }
        latest[greedy_hash(lz_load64(in + position + 2), bits)] = (uint32_t)position + 2;
        size_t limit = LZ_MIN(e->size - position, (size_t)RUNS_LONGEST);
        emit_widened(e, position, 6 + lz_common_length(in + position + 6, in + position + 6 - distance, limit - 6),
                     distance);
        position = e->anchor;
        if (position < last) latest[greedy_hash(lz_load64(in + position - 2), bits)] = (uint32_t)position - 2;
    }
    free(latest);
}

typedef struct {
    size_t length, distance;
    int gain; /* roughly the bits saved over literals */
} offer;

enum { LITERAL_BITS = 5, MATCH_BITS = 6, DELAY_BITS = 3, LAZY_PATIENCE = 8 };

LZ_INLINE offer best_offer(const runs_encoder *e, lz_rows *rows, size_t position, size_t beat) {
    offer best = {0, 0, 0};
    const uint8_t *here = e->in + position;
    const size_t repeats[RUNS_REPEATS] = {e->repeats.latest, e->repeats.earlier};
    for (unsigned i = 0; i < RUNS_REPEATS; i++) {
        if (repeats[i] > position || (lz_load64(here) ^ lz_load64(here - repeats[i])) << 40) continue;
        size_t length = runs_match_length(e, position, repeats[i]);
        if (length > best.length) best = (offer){length, repeats[i], LITERAL_BITS * (int)length - MATCH_BITS};
    }
    lz_match match = rows_find(rows, position, LZ_MAX(beat, best.length), RUNS_LONGEST);
    int gain = LITERAL_BITS * (int)match.length - MATCH_BITS - (int)lz_floor_log2(match.distance | 1);
    return gain > best.gain ? (offer){match.length, match.distance, gain} : best;
}

/* Holds each match back while one that starts a letter or two later gains more. */
LZ_INLINE void parse_lazily(runs_encoder *e, rows_effort effort) {
    const size_t last = e->size > 8 ? e->size - 8 : 0; /* best_offer loads eight bytes */
    lz_rows rows;
    if (!rows_init(&rows, e->in, e->size, RUNS_WINDOW, effort)) {
        lz_no_memory(e->job);
        return;
    }
    for (size_t position = 1; position < last;) {
        offer held = best_offer(e, &rows, position, 3);
        if (held.length < RUNS_SHORTEST) {
            position += runs_stride(e, position, LAZY_PATIENCE);
            rows.entered = position;
            continue;
        }
        for (size_t ahead = 1; ahead <= effort.lookahead && held.length < effort.enough && position + ahead < last;
             ahead++) {
            offer later = best_offer(e, &rows, position + ahead, LZ_MAX(3, held.length - 1));
            if (later.gain > held.gain + DELAY_BITS * (int)ahead) {
                held = later;
                position += ahead;
                ahead = 0;
            }
        }
        emit_widened(e, position, held.length, held.distance);
        position = e->anchor;
    }
    rows_free(&rows);
}

LZ_INLINE void parse_body(runs_encoder *e, lz_observer *observer) {
    (void)observer; /* the trace comes from the segment writer */
    int level = e->job->level;
    if (level <= LAST_GREEDY_LEVEL) parse_greedily(e, level == 1 ? 14 : 17, level == 1 ? 5 : 7);
    else if (level <= LAST_LAZY_LEVEL) parse_lazily(e, LAZY_EFFORT[level - LAST_GREEDY_LEVEL - 1]);
    else runs_parse_optimally(e, level == 8 ? 10 : 24, level == 8 ? 64 : 96);
}

LZ_SPECIALISE(parse, runs_encoder, parse_body)

static void encode(lz_job *job) {
    runs_encoder *e = malloc(sizeof *e);
    if (!e) {
        lz_no_memory(job);
        return;
    }
    memset(e, 0, offsetof(runs_encoder, sequences));
    e->job = job;
    e->observer = job->observer;
    e->in = job->in;
    e->size = job->in_size;
    e->repeats = RUNS_FIRST_REPEATS;
    job->written = (size_t)(runs_put_number(job->out, e->size, RUNS_SIZE_BYTES) - job->out);
    parse(e);
    runs_flush(e, e->size);
    free(e);
}

const lz_codec runs_codec = {accepts, bound, encode, runs_decode_payload};
