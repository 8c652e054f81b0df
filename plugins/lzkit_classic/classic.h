/* One LZW engine for .Z, TIFF, GIF and PDF: spec/codecs/classic.md. Both directions can stop and go on anywhere. */
#ifndef CLASSIC_H
#define CLASSIC_H

#include "bits.h"
#include "trie.h"

/* The options, in the order of Dialect in dialect.py. */
enum { MSB_FIRST, LETTER_BITS, MAX_BITS, EARLY_CHANGE, CONTROL_CODES, CLEAR_AT };
enum { NO_CONTROL, CLEAR_ONLY, CLEAR_AND_END };

#define CLASSIC_GROUP 8 /* .Z codes travel in groups of this many */

typedef struct {
    bool msb_first, grouped;
    uint32_t letters, first_free, capacity, early;
    uint32_t clear_code, end_code; /* LZ_NO_SLOT where the dialect has none */
    uint32_t clear_at;             /* the next free code at which the encoder clears; 0 lets the ratio decide */
    unsigned min_width, max_width;
} classic_dialect;

LZ_INLINE bool classic_options_valid(const uint32_t *options) {
    return options[LETTER_BITS] >= 1 && options[LETTER_BITS] < options[MAX_BITS] && options[MAX_BITS] >= 9 &&
           options[MAX_BITS] <= 16 && options[EARLY_CHANGE] <= 1 && options[CONTROL_CODES] <= CLEAR_AND_END &&
           (options[CLEAR_AT] == 0 || (options[CLEAR_AT] >= 511 && options[CONTROL_CODES] != NO_CONTROL));
}

LZ_INLINE classic_dialect classic_dialect_of(const uint32_t *options) {
    uint32_t letters = UINT32_C(1) << options[LETTER_BITS], controls = options[CONTROL_CODES];
    return (classic_dialect){
        .msb_first = options[MSB_FIRST],
        .grouped = controls != CLEAR_AND_END,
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

/* The bits from `bit` to the end of the group, for a width that began at bit `start`. */
LZ_INLINE unsigned classic_padding(const classic_dialect *dialect, uint64_t start, uint64_t bit, unsigned width) {
    unsigned group = CLASSIC_GROUP * width;
    return dialect->grouped ? (unsigned)((group - (bit - start) % group) % group) : 0;
}

LZ_INLINE void classic_report_letters(const classic_dialect *dialect, lz_observer *observer) {
    for (uint32_t i = 0; observer && i < LZ_MIN(dialect->letters, 256); i++)
        lz_report_add(observer, i, LZ_NO_SLOT, (uint8_t)i);
}

typedef enum { CLASSIC_MORE, CLASSIC_FINISH, CLASSIC_ABANDON, CLASSIC_FLUSH } classic_ending;

/* Both keep their own state, and are driven through a job's in, out and results. */
typedef struct classic_encoder classic_encoder;
typedef struct classic_decoder classic_decoder;

classic_encoder *classic_encoder_new(const uint32_t *options, uint64_t most_letters, lz_observer *observer);
void classic_encoder_free(classic_encoder *encoder);
/* Room that is enough for any call with this much input. */
uint64_t classic_bound(uint64_t in_size);
/* Takes all of job->in. Abandoning ends the stream with an invalid code. Flushing needs a Clear code and groups. */
void classic_encode_some(classic_encoder *encoder, lz_job *job, classic_ending ending);

classic_decoder *classic_decoder_new(const uint32_t *options, lz_observer *observer);
void classic_decoder_free(classic_decoder *decoder);

typedef struct {
    size_t consumed;  /* bytes of job->in that it is done with; the next call must start with the others */
    uint64_t restart; /* if it paused at a Clear, the byte of the payload that follows; else 0 */
} classic_progress;

/* Runs until the output is full, the input has no whole code left, the stream ends, or it pauses at a Clear.
 * `last` says that no input follows this. */
classic_progress classic_decode_some(classic_decoder *decoder, lz_job *job, bool last);
/* Goes to the start of the payload, or to a byte at which it once paused. */
void classic_decoder_restart(classic_decoder *decoder, uint64_t offset);
void classic_decode_whole(lz_job *job);

#endif
