/* The LZW of .Z, TIFF, GIF and PDF: spec/codecs/classic.md.
 *
 * `unix` is the engine for .Z, which has large tables and can stop and go on anywhere.
 * `ended` is for the dialects with an End code, which have small tables and whole payloads. */
#ifndef CLASSIC_H
#define CLASSIC_H

#include "bits.h"

/* The options, in the order of Dialect in dialect.py. */
enum { MSB_FIRST, LETTER_BITS, MAX_BITS, EARLY_CHANGE, CONTROL_CODES, CLEAR_AT };
enum { NO_CONTROL, CLEAR_ONLY, CLEAR_AND_END };

enum {
    UNIX_GROUP = 8,  /* .Z codes travel in groups of this many */
    ENDED_PARTS = 4, /* that a long payload is cut into */
    ENDED_MAX_BITS = 12,
    ENDED_CAPACITY = 1 << ENDED_MAX_BITS
};

typedef struct {
    bool msb_first;
    uint32_t letters, first_free, capacity, early;
    uint32_t clear_code, end_code; /* LZ_NO_SLOT where the dialect has none */
    uint32_t clear_at;             /* the next free code at which the encoder clears; 0 lets the ratio decide */
    unsigned min_width, max_width;
} classic_dialect;

LZ_INLINE bool classic_is_ended(const uint32_t *o) {
    return o[CONTROL_CODES] == CLEAR_AND_END && o[MAX_BITS] == ENDED_MAX_BITS && o[LETTER_BITS] >= 1 &&
           o[LETTER_BITS] < ENDED_MAX_BITS && o[EARLY_CHANGE] <= 1 && o[CLEAR_AT] >= ENDED_CAPACITY - 2 &&
           o[CLEAR_AT] <= ENDED_CAPACITY;
}

LZ_INLINE bool classic_is_unix(const uint32_t *o) {
    return o[CONTROL_CODES] <= CLEAR_ONLY && !o[MSB_FIRST] && o[LETTER_BITS] == 8 && o[MAX_BITS] >= 9 &&
           o[MAX_BITS] <= 16 && !o[EARLY_CHANGE] &&
           (o[CLEAR_AT] == 0 || (o[CLEAR_AT] >= 511 && o[CONTROL_CODES] == CLEAR_ONLY));
}

LZ_INLINE classic_dialect classic_dialect_of(const uint32_t *options) {
    uint32_t letters = UINT32_C(1) << options[LETTER_BITS], controls = options[CONTROL_CODES];
    return (classic_dialect){
        .msb_first = options[MSB_FIRST],
        .letters = letters,
        .first_free = letters + controls,
        .capacity = UINT32_C(1) << options[MAX_BITS],
        .early = options[EARLY_CHANGE],
        .clear_code = controls >= CLEAR_ONLY ? letters : LZ_NO_SLOT,
        .end_code = controls == CLEAR_AND_END ? letters + 1 : LZ_NO_SLOT,
        .clear_at = options[CLEAR_AT],
        .min_width = options[LETTER_BITS] + 1,
        .max_width = LZ_MAX(options[MAX_BITS], 10), /* as gzip has it; a decoder may find that it is 9 */
    };
}

/* The next free code at which `width` stops being enough. */
LZ_INLINE uint32_t classic_widen_at(const classic_dialect *dialect, unsigned width) {
    return width < dialect->max_width ? (UINT32_C(1) << width) - dialect->early : UINT32_MAX;
}

LZ_INLINE void classic_report_letters(const classic_dialect *dialect, lz_observer *observer) {
    for (uint32_t i = 0; observer && i < LZ_MIN(dialect->letters, 256); i++)
        lz_report_add(observer, i, LZ_NO_SLOT, (uint8_t)i);
}

LZ_INLINE bool classic_invalid_code(lz_job *job, bool is_letter, bool is_first, uint64_t bit) {
    const char *fault = is_letter  ? "a letter does not fit a byte"
                        : is_first ? "the first code of a table is not a letter"
                                   : "a code is beyond the next free one";
    return lz_fail(job, LZ_CORRUPT, fault, bit);
}

extern const lz_codec classic_codec;
/* Encodes at least one job, all of the same options, each as classic_codec would. Only a lone job may be observed. */
void classic_encode_many(lz_job *jobs, size_t count);

/* A code takes at most 12 bits, and Clear comes once in 2,000 or more. Cutting adds ended_bound(0) for each part. */
LZ_INLINE uint64_t ended_bound(uint64_t in_size) { return in_size + in_size / 2 + in_size / 1024 + 64; }
void ended_encode(lz_job *jobs, size_t count);
void ended_decode(lz_job *job);

/* The bits from `bit` to the end of the group, for a width that began at bit `start`. */
LZ_INLINE unsigned unix_padding(uint64_t start, uint64_t bit, unsigned width) {
    unsigned group = UNIX_GROUP * width;
    return (unsigned)((group - (bit - start) % group) % group);
}

/* Room that is enough for any call with this much input. A letter takes at most two bytes. Clear and padding come at
 * most once in 250 codes, and take under 40 bytes. */
LZ_INLINE uint64_t unix_bound(uint64_t in_size) { return in_size * 2 + in_size / 4 + 256; }

typedef enum { UNIX_MORE, UNIX_FINISH, UNIX_ABANDON, UNIX_FLUSH } unix_ending;

/* Both keep their own state, and are driven through a job's in, out and results. */
typedef struct unix_encoder unix_encoder;
typedef struct unix_decoder unix_decoder;

unix_encoder *unix_encoder_new(const uint32_t *options, uint64_t most_letters, lz_observer *observer);
void unix_encoder_free(unix_encoder *encoder);
/* Takes all of job->in. Abandoning ends the stream with an invalid code. Flushing needs a Clear code. */
void unix_encode_some(unix_encoder *encoder, lz_job *job, unix_ending ending);

unix_decoder *unix_decoder_new(const uint32_t *options, lz_observer *observer);
void unix_decoder_free(unix_decoder *decoder);

typedef struct {
    size_t consumed;  /* bytes of job->in that it is done with; the next call must start with the others */
    uint64_t restart; /* if it paused at a Clear, the byte of the payload that follows; else 0 */
} unix_progress;

/* Runs until the output is full, the input has no whole code left, or it pauses at a Clear.
 * `last` says that no input follows this. */
unix_progress unix_decode_some(unix_decoder *decoder, lz_job *job, bool last);
/* Goes to the start of the payload, or to a byte at which it once paused. */
void unix_decoder_restart(unix_decoder *decoder, uint64_t offset);
void unix_decode(lz_job *job);

#endif
