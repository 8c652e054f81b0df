/* The lz77-runs decoder. */
#include "runs.h"

/* All that a command says, laid out so that the usual case needs no branch. */
typedef struct {
    uint32_t first_distance; /* 0 for a repeat */
    int32_t length_bias;     /* the shortest length less 2^order */
    uint8_t extra_bits;      /* UNDEFINED makes the command look too wide for the quick way */
    uint8_t order;
    int8_t run_mask;
    uint8_t named, kept; /* of the recent distances: the one to add (2 for none), and the one to become the earlier */
} meaning;

enum {
    UNDEFINED = 63,
    MAX_WIDTH_PLUS_ORDER = 2 * RUNS_MAX_MAGNITUDE + 1,
    QUICK_BITS = MAX_WIDTH_PLUS_ORDER - (RUNS_ORDERS - 1)
};

#define GUARD (UINT64_C(1) << 63)

typedef struct {
    uint32_t run, length, extra;
    unsigned run_width, width;
} fields;

typedef struct {
    lz_job *job;
    lz_observer *observer;
    runs_repeats repeats;
    uint8_t *literals, *commands; /* LZ_COPY_SLACK bytes may be read past the literals */
    uint32_t literal_count, match_count;
    unsigned run_order;
    uint64_t bit;
    meaning meanings[256];
} decoder;

/* Reads value + 2^order. `ahead` must hold the guard bit; a code that reaches it is wider than any legal one. */
LZ_INLINE uint32_t peek_golomb(uint64_t ahead, unsigned order, unsigned *width) {
    unsigned zeros = lz_trailing_zeros(ahead), magnitude = zeros + order;
    uint64_t top = UINT64_C(1) << magnitude % 64;
    *width = zeros + 1 + magnitude;
    return (uint32_t)(top | (ahead >> 1 >> zeros & (top - 1)));
}

/* Right if the width comes to at most QUICK_BITS: then all was in the peek, and no code can be overlong. */
LZ_INLINE fields read_quickly(uint64_t ahead, const meaning *m, unsigned run_order, uint32_t run_bias) {
    fields f;
    ahead |= GUARD;
    unsigned length_width;
    f.run = (peek_golomb(ahead, run_order, &f.run_width) + run_bias) & (uint32_t)m->run_mask;
    f.run_width &= (unsigned)m->run_mask;
    ahead >>= f.run_width % 64;
    f.length = peek_golomb(ahead, m->order, &length_width) + (uint32_t)m->length_bias;
    f.extra = (uint32_t)lz_low_bits(ahead >> length_width % 64, m->extra_bits);
    f.width = f.run_width + length_width + m->extra_bits;
    return f;
}

static uint64_t peek(const decoder *d, uint64_t bit) { return lz_peek_lsb(d->job->in, d->job->in_size, bit); }

/* Gives width 0 for an undefined command or an overlong code. */
static fields read_carefully(const decoder *d, uint64_t bit, const meaning *m) {
    fields f = {0};
    unsigned length_width;
    if (m->run_mask) f.run = peek_golomb(peek(d, bit) | GUARD, d->run_order, &f.run_width) + 1 - (1u << d->run_order);
    f.length = peek_golomb(peek(d, bit + f.run_width) | GUARD, m->order, &length_width) + (uint32_t)m->length_bias;
    f.extra = (uint32_t)lz_low_bits(peek(d, bit + f.run_width + length_width), m->extra_bits);
    bool legal = m->extra_bits != UNDEFINED && f.run_width + d->run_order <= MAX_WIDTH_PLUS_ORDER &&
                 length_width + m->order <= MAX_WIDTH_PLUS_ORDER;
    f.width = legal ? f.run_width + length_width + m->extra_bits : 0;
    return f;
}

LZ_INLINE void decode_matches_body(decoder *d, lz_observer *observer) {
    lz_job *job = d->job;
    const uint8_t *in = job->in, *literal = d->literals, *const literals_end = literal + d->literal_count;
    const size_t in_size = job->in_size;
    const unsigned run_order = d->run_order;
    const uint32_t run_bias = 1 - (UINT32_C(1) << run_order);
    uint8_t *const start = job->out, *const end = start + job->out_size, *out = start + job->written;
    uint32_t recent[3] = {d->repeats.latest, d->repeats.earlier, 0};
    uint64_t bit = d->bit;
    const char *fault = NULL;
    for (const uint8_t *command = d->commands, *last = command + d->match_count; command < last; command++) {
        const meaning *m = &d->meanings[*command];
        fields f = read_quickly(lz_peek_lsb(in, in_size, bit), m, run_order, run_bias);
        if (LZ_UNLIKELY(f.width > QUICK_BITS)) {
            f = read_carefully(d, bit, m);
            if (!f.width) {
                fault = "a command is undefined or a length code is too long";
                break;
            }
        }
        const uint32_t distance = recent[m->named] + m->first_distance + f.extra;
        recent[1] = recent[m->kept];
        recent[0] = distance;
        size_t run = f.run, length = f.length, position = (size_t)(out - start);
        if (LZ_UNLIKELY(run > (size_t)(literals_end - literal) || distance > position + run)) {
            fault = distance > position + run ? "a match starts before the window" : "a run has too few literals";
            break;
        }
        if (LZ_UNLIKELY(run + length + LZ_COPY_SLACK > (size_t)(end - out))) {
            if (run + length > (size_t)(end - out)) {
                fault = "a match runs past the decoded size";
                break;
            }
            memcpy(out, literal, run);
            lz_copy_match_exact(out + run, distance, length);
        } else {
            lz_copy_wide(out, literal, run);
            lz_copy_match_wide(out + run, distance, length);
        }
        runs_report(observer, start, position, run, 0, bit, bit + f.run_width);
        runs_report(observer, start, position + run, length, distance, bit + f.run_width, bit + f.width);
        literal += run;
        out += run + length;
        bit += f.width;
    }
    size_t rest = (size_t)(literals_end - literal);
    if (!fault && rest > (size_t)(end - out)) fault = "literals run past the decoded size";
    job->written = (size_t)(out - start);
    if (fault) {
        lz_fail(job, LZ_CORRUPT, fault, bit);
        return;
    }
    memcpy(out, literal, rest);
    runs_report(observer, start, job->written, rest, 0, bit, bit);
    job->written += rest;
    d->repeats = (runs_repeats){recent[0], recent[1]};
    d->bit = bit;
}

LZ_SPECIALISE(decode_matches, decoder, decode_matches_body)

static unsigned read_field(decoder *d, unsigned width) {
    d->bit += width;
    return (unsigned)lz_low_bits(peek(d, d->bit - width), width);
}

static bool read_meanings(decoder *d) {
    d->run_order = read_field(d, RUNS_FIELD_BITS);
    unsigned limit = read_field(d, RUNS_LIMIT_BITS);
    if (limit > RUNS_COMMANDS)
        return lz_fail(d->job, LZ_CORRUPT, "too many commands are defined", d->bit - RUNS_LIMIT_BITS);
    for (unsigned command = 0; command < 256; command++) {
        meaning *m = &d->meanings[command];
        *m = (meaning){.extra_bits = UNDEFINED};
        if (command >= limit) continue;
        unsigned source = command / 2;
        m->order = (uint8_t)read_field(d, RUNS_FIELD_BITS);
        m->length_bias = (int32_t)(RUNS_SHORTEST + read_field(d, RUNS_FIELD_BITS)) - (1 << m->order);
        m->run_mask = command % 2 ? -1 : 0;
        m->extra_bits = (uint8_t)runs_extra_bits(source);
        m->named = (uint8_t)LZ_MIN(source, RUNS_REPEATS);
        m->kept = source == 0;
        m->first_distance = source < RUNS_REPEATS ? 0 : runs_first_distance(source);
    }
    return true;
}

static bool decode_segment(decoder *d, size_t *offset) {
    lz_job *job = d->job;
    const uint64_t start = (uint64_t)*offset * 8;
    if (!runs_read_number(job, offset, RUNS_COUNT_BYTES, &d->literal_count) ||
        !runs_read_number(job, offset, RUNS_COUNT_BYTES, &d->match_count))
        return false;
    /* The second line is what keeps both within the buffers, which are no larger than the output. */
    if (d->literal_count > RUNS_MAX_LITERALS || d->match_count > RUNS_MAX_MATCHES ||
        d->literal_count + d->match_count == 0 ||
        d->literal_count + RUNS_SHORTEST * d->match_count > job->out_size - job->written)
        return lz_fail(job, LZ_CORRUPT, "a segment's counts are out of range", start);
    if (!runs_read_section(job, offset, d->literals, d->literal_count) ||
        !runs_read_section(job, offset, d->commands, d->match_count))
        return false;
    uint32_t code_bytes = 0;
    if (d->match_count && !runs_read_number(job, offset, RUNS_COUNT_BYTES, &code_bytes)) return false;
    d->bit = (uint64_t)*offset * 8;
    if (!runs_skip(job, offset, code_bytes) || (d->match_count && !read_meanings(d))) return false;
    decode_matches(d);
    if (job->status != LZ_OK) return false;
    return runs_stream_ends(job, d->bit, *offset) ||
           lz_fail(job, LZ_CORRUPT, "the code stream does not end with its last code", d->bit);
}

void runs_decode_payload(lz_job *job) {
    size_t offset = 0;
    uint32_t size;
    if (!runs_read_number(job, &offset, RUNS_SIZE_BYTES, &size)) return;
    if (size != job->out_size) {
        lz_fail(job, LZ_CORRUPT, "the payload is for another decoded size", 0);
        return;
    }
    size_t literal_room = LZ_MIN(size, (size_t)RUNS_MAX_LITERALS) + LZ_COPY_SLACK;
    decoder d = {.job = job, .observer = job->observer, .repeats = RUNS_FIRST_REPEATS};
    d.literals = malloc(literal_room + LZ_MIN(size, (size_t)RUNS_MAX_MATCHES));
    if (!d.literals) {
        lz_no_memory(job);
        return;
    }
    d.commands = d.literals + literal_room;
    while (job->written < size && decode_segment(&d, &offset)) {}
    if (job->status == LZ_OK) lz_expect_padding(job, (uint64_t)offset * 8);
    free(d.literals);
}
