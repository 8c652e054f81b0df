/* A libFuzzer target for one kernel, named by -DCODEC=lzw_codec and so on. Every buffer has just the size that the
 * kernel is told, so that ASan sees the first byte too many. An input is HEAD bytes of choices, then the data. */
#include "classic.h"

extern const lz_codec lz78_codec, lzw_codec, lz77_codec, runs_codec, classic_codec;

enum { HEAD = 8, SLICES = 7, LONG_INPUT = 220000 /* enough noise to fill a .Z table, or to be cut into parts */ };

#define REQUIRE(condition) ((condition) ? (void)0 : __builtin_trap())

static volatile uint8_t sink;

static void touch_letters(lz_observer *self, const lz_event *event) {
    (void)self;
    if (event->letter_count) sink = event->letters[0] ^ event->letters[event->letter_count - 1];
}

static lz_observer observer = {touch_letters};

static lz_job job_for(const uint8_t *head, const uint8_t *letters) {
    lz_job job = {.alphabet = letters, .alphabet_size = 256, .level = 1 + head[3] % 9};
    uint32_t *options = job.options, flags = head[2];
    if (&CODEC == &classic_codec) {
        const uint32_t max_bits = 9 + head[1] % 8, block_mode = flags & 1;
        const uint32_t dialects[3][LZ_OPTIONS] = {
            {0, 8, max_bits, 0, block_mode, max_bits == 9 && block_mode ? 511 : 0},
            {1, 8, 12, flags & 1, CLEAR_AND_END, 4094},
            {0, 1 + head[1] % 11u, 12, 0, CLEAR_AND_END, 4096}};
        memcpy(options, dialects[head[0] % 3], sizeof job.options);
    } else if (&CODEC != &runs_codec) {
        job.alphabet_size = head[0] + 1u;
        options[0] =
            &CODEC == &lz77_codec ? 1u << head[1] % 25 : job.alphabet_size + 1 + head[1] * (flags & 128 ? 300u : 1);
        options[1] = flags % 3;
        options[2] = flags / 3 % 2;
        options[3] = flags / 6 % 3;
    }
    return job;
}

/* The caller frees the result's `out`. */
static lz_job run(void (*kernel)(lz_job *), lz_job job, const uint8_t *in, size_t in_size, size_t room, bool observed) {
    uint8_t *copy = memcpy(malloc(in_size), in, in_size);
    job.in = copy;
    job.in_size = in_size;
    job.out = malloc(room);
    job.out_size = room;
    job.observer = observed ? &observer : NULL;
    kernel(&job);
    REQUIRE(job.written <= room);
    free(copy);
    return job;
}

static bool wrote(const lz_job *job, const uint8_t *bytes, size_t size) {
    return job->written == size && !memcmp(job->out, bytes, size);
}

static void decode_in_pieces(const lz_job *whole, const uint8_t *in, size_t size, size_t piece) {
    unix_decoder *decoder = unix_decoder_new(whole->options, NULL);
    size_t taken = 0, given = 0, done = 0;
    for (bool busy = true; busy;) {
        given = LZ_MIN(given + piece, size);
        lz_job job = {.in_size = given - taken, .out = malloc(3 * piece), .out_size = 3 * piece};
        uint8_t *copy = memcpy(malloc(job.in_size), in + taken, job.in_size);
        job.in = copy;
        unix_progress progress = unix_decode_some(decoder, &job, given == size);
        taken += progress.consumed;
        REQUIRE(done + job.written <= whole->written && !memcmp(job.out, whole->out + done, job.written));
        done += job.written;
        busy = job.written || progress.restart || given < size;
        free(job.out);
        free(copy);
    }
    REQUIRE(done == whole->written);
    unix_decoder_free(decoder);
}

static void decode_anything(lz_job job, const uint8_t *head, const uint8_t *payload, size_t size) {
    size_t room = head[4] + 256u * head[5];
    const bool ends_itself = &CODEC == &classic_codec || (&CODEC == &lz78_codec && job.options[3] == 2);
    job.size_known = !ends_itself || head[6] & 1;
    if (&CODEC == &runs_codec) { /* its plugin reads the size */
        if (size < 4) return;
        room = payload[0] + 256u * payload[1];
    }
    lz_job plain = run(CODEC.decode, job, payload, size, room, false);
    lz_job observed = run(CODEC.decode, job, payload, size, room, true);
    REQUIRE(plain.status == observed.status);
    REQUIRE(plain.status != LZ_OK ||
            (wrote(&plain, observed.out, observed.written) && (!job.size_known || plain.written == room)));
    if (classic_is_unix(job.options) && &CODEC == &classic_codec && !job.size_known && plain.status == LZ_OK)
        decode_in_pieces(&plain, payload, size, head[7] + 1u);
    free(plain.out);
    free(observed.out);
}

/* Slices of the data go through the lanes together, and must come out as each does alone. */
static void encode_together(lz_job job, const uint8_t *head, const uint8_t *data, size_t size) {
    lz_job jobs[SLICES];
    for (unsigned i = 0; i < SLICES; i++) {
        const size_t skipped = size * head[i] / 255 / (1 + i % 2 * 8);
        jobs[i] = job;
        jobs[i].in_size = size - skipped;
        jobs[i].in = memcpy(malloc(size - skipped), data + skipped, size - skipped);
        jobs[i].out = malloc(jobs[i].out_size = CODEC.bound(&jobs[i]));
    }
    classic_encode_many(jobs, SLICES);
    for (lz_job *one = jobs; one < jobs + SLICES; one++) {
        lz_job alone = run(CODEC.encode, job, one->in, one->in_size, one->out_size, false);
        REQUIRE(one->status == LZ_OK && wrote(one, alone.out, alone.written));
        free(alone.out);
        free(one->out);
        free((void *)one->in);
    }
}

/* Every third piece ends with a flush, where there is a Clear code for that. */
static void encode_in_pieces(lz_job job, const uint8_t *data, size_t size, size_t piece) {
    unix_encoder *encoder = unix_encoder_new(job.options, size, NULL);
    uint8_t *payload = malloc(unix_bound(piece) * (size / piece + 1));
    size_t written = 0;
    for (size_t at = 0; at <= size; at += piece) {
        const bool flushes = job.options[CONTROL_CODES] == CLEAR_ONLY && at / piece % 3 == 2;
        lz_job one = {.in = data + at, .in_size = LZ_MIN(piece, size - at)};
        one.out = malloc(unix_bound(one.in_size));
        unix_encode_some(encoder, &one, at + piece > size ? UNIX_FINISH : flushes ? UNIX_FLUSH : UNIX_MORE);
        memcpy(payload + written, one.out, one.written);
        written += one.written;
        free(one.out);
    }
    lz_job decoded = run(CODEC.decode, job, payload, written, size, false);
    REQUIRE(decoded.status == LZ_OK && wrote(&decoded, data, size));
    free(decoded.out);
    free(payload);
    unix_encoder_free(encoder);
}

static void round_trip(lz_job job, const uint8_t *head, const uint8_t *bytes, size_t count) {
    const uint32_t letters = &CODEC == &classic_codec ? 1u << job.options[LETTER_BITS] : job.alphabet_size;
    if (&CODEC == &classic_codec && (letters < 4 || letters > 256)) return;
    const bool is_long = count && &CODEC != &lz77_codec && &CODEC != &runs_codec && (head[4] ^ head[5]) == 0x5A;
    const size_t size = is_long ? LONG_INPUT + count : count * (1 + head[7] % 8);
    uint8_t *data = malloc(size);
    for (size_t i = 0; i < size; i++) {
        const uint64_t salt = is_long ? (i * LZ_HASH_MULTIPLIER >> 32) * (i + 1) * LZ_HASH_MULTIPLIER >> 56 : 0;
        data[i] = (uint8_t)((bytes[i % count] + salt) % letters);
    }
    if (&CODEC == &classic_codec && classic_is_ended(job.options) && head[7] & 8)
        encode_together(job, head, data, size);
    if (&CODEC == &classic_codec && classic_is_unix(job.options))
        encode_in_pieces(job, data, size, 1 + head[5] + size / 16);
    job.in_size = size;
    lz_job encoded = run(CODEC.encode, job, data, size, CODEC.bound(&job), head[6] & 1);
    job.size_known = true;
    lz_job decoded = run(CODEC.decode, job, encoded.out, encoded.written, size, false);
    REQUIRE(encoded.status == LZ_OK && decoded.status == LZ_OK && wrote(&decoded, data, size));
    if (encoded.written) { /* a valid payload with one bit flipped gets much further than noise does */
        encoded.out[(head[4] + 256u * head[5]) % encoded.written] ^= (uint8_t)(1 << (head[6] >> 5));
        free(run(CODEC.decode, job, encoded.out, encoded.written, size, false).out);
    }
    free(decoded.out);
    free(encoded.out);
    free(data);
}

int LLVMFuzzerTestOneInput(const uint8_t *input, size_t size) {
    uint8_t letters[256];
    for (unsigned i = 0; i < 256; i++) letters[i] = (uint8_t)i;
    if (size < HEAD) return 0;
    lz_job job = job_for(input, letters);
    REQUIRE(CODEC.accepts(&job));
    (input[6] & 2 ? round_trip : decode_anything)(job, input, input + HEAD, size - HEAD);
    return 0;
}
