/* A kernel that uses what the headers offer to authors, and can be told to break its side of the contract.
 * A payload is the decoded size in four bytes, and then three bytes for each sequence: a letter, a distance, a length.
 */
#include "binding.h"
#include "window.h"

enum { EXCESS }; /* the option: how many bytes more than it wrote the encoder claims */
enum { WINDOW = 4 };

static uint64_t bound(const lz_job *job) { return job->in_size; }

static void encode(lz_job *job) {
    memcpy(job->out, job->in, job->in_size);
    job->written = job->in_size + job->options[EXCESS];
}

LZ_INLINE void decode_body(lz_job *job, lz_observer *observer) {
    if (!lz_expect_size(job, (uint32_t)lz_load64_within(job->in, job->in_size, 0))) return;
    for (size_t at = 4; at + 3 <= job->in_size; at += 3) {
        const uint8_t *in = job->in + at;
        if (!lz_window_append(job, observer, WINDOW, in, 1, in[1], in[2], LZ_NO_BIT, LZ_NO_BIT)) return;
    }
}

LZ_SPECIALISE(decode, lz_job, decode_body)

const lz_codec codec = {NULL, bound, encode, decode};

LZ_MODULE(codec)
