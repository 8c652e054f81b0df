/* The streaming engine as a codec of whole payloads. */
#include "classic.h"

static bool accepts(const lz_job *job) { return classic_options_valid(job->options); }

static uint64_t bound(const lz_job *job) { return classic_bound(job->in_size); }

static void encode(lz_job *job) {
    classic_encoder *encoder = classic_encoder_new(job->options, job->in_size, job->observer);
    if (encoder) classic_encode_some(encoder, job, CLASSIC_FINISH);
    else lz_no_memory(job);
    classic_encoder_free(encoder);
}

const lz_codec classic_codec = {accepts, bound, encode, classic_decode_whole};
