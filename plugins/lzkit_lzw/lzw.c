/* The lzw kernel: spec/codecs/lzw.md. */
#include "bits.h"
#include "copy.h"
#include "slots.h"

enum { CAPACITY, WHEN_FULL };

static bool accepts(const lz_job *job) {
    return lz_slots_accept(job->alphabet_size, job->options[CAPACITY], job->options[WHEN_FULL]);
}

static uint64_t bound(const lz_job *job) {
    return (uint64_t)job->in_size * lz_ceil_log2(job->options[CAPACITY]) / 8 + LZ_WRITER_SLACK;
}

LZ_INLINE void report_alphabet(const lz_job *job, lz_observer *observer) {
    for (uint32_t i = 0; observer && i < job->alphabet_size; i++)
        lz_report_add(observer, i, LZ_NO_SLOT, job->alphabet[i]);
}

LZ_INLINE void encode_phrases(lz_job *job, lz_slots *slots, lz_trie *trie, bool wide, lz_observer *observer) {
    uint8_t rank[256];
    lz_rank_letters(job, rank);
    lz_writer writer = lz_writer_at(job->out);
    const uint8_t *next = job->in, *end = next + job->in_size;
    while (next < end) {
        uint8_t letter = *next++;
        uint32_t code = rank[letter];
        uint64_t hash = lz_trie_hash(0, letter);
        size_t bucket = 0;
        for (; next < end; next++) {
            letter = *next;
            bucket = lz_trie_bucket(trie, hash, letter);
            uint32_t longer = lz_trie_find(trie, bucket, code, wide);
            if (longer == LZ_TRIE_MISS) break;
            code = longer;
            hash = lz_trie_hash(hash, letter);
        }
        uint64_t bit = lz_bits_written(&writer);
        lz_put_msb(&writer, code, lz_ceil_log2(slots->count));
        LZ_REPORT_TOKEN(observer, bit, lz_bits_written(&writer), .slot = code);
        uint32_t slot = next < end ? lz_claim(slots, code, trie, wide, observer) : LZ_NO_SLOT;
        if (slot != LZ_NO_SLOT) {
            lz_trie_insert(trie, bucket, code, slot, wide);
            lz_report_add(observer, slot, code, letter);
        }
    }
    job->written = lz_bytes_written(&writer);
}

LZ_INLINE void encode_body(lz_job *job, bool wide, lz_observer *observer) {
    uint32_t reachable = lz_slots_reachable(job->alphabet_size, job->options[CAPACITY], job->in_size);
    lz_slots slots;
    lz_trie trie = {0};
    report_alphabet(job, observer);
    if (lz_slots_init(&slots, job->alphabet_size, job->options[CAPACITY], job->options[WHEN_FULL], reachable, wide) &&
        lz_trie_init(&trie, reachable, slots.when_full == LZ_FULL_EVICT, wide))
        encode_phrases(job, &slots, &trie, wide, observer);
    else lz_no_memory(job);
    lz_trie_free(&trie);
    lz_slots_free(&slots);
}

/* A new entry is the last phrase and the letter after it. Those stand side by side in the output, so the
 * entry's span is known before its last letter is. */
LZ_INLINE void decode_phrases(lz_job *job, lz_slots *slots, lz_span *spans, bool wide, lz_observer *observer) {
    const uint8_t *in = job->in;
    uint8_t *out = job->out;
    const size_t in_size = job->in_size, size = job->out_size;
    size_t position = 0;
    uint64_t bit = 0;
    uint32_t previous = 0, unfinished = LZ_NO_SLOT;
    memset(spans, 0, slots->initial * sizeof *spans);
    while (position < size) {
        unsigned width = lz_ceil_log2(slots->count);
        uint32_t code = (uint32_t)lz_high_bits(lz_peek_msb(in, in_size, bit), width);
        lz_prefetch_phrases(job, slots, spans, bit, width, width, wide);
        if (LZ_UNLIKELY(bit + width > (uint64_t)in_size * 8)) {
            lz_truncated(job, bit);
            break;
        }
        if (LZ_UNLIKELY(code >= slots->count)) {
            lz_fail(job, LZ_CORRUPT, "a code names an empty slot", bit);
            break;
        }
        size_t length = 1;
        if (code < slots->initial) {
            out[position] = job->alphabet[code];
        } else {
            lz_span span = spans[code]; /* ends at `position` or before, or one later if it is unfinished */
            length = span.length;
            if (LZ_UNLIKELY(length + LZ_COPY_SLACK > size - position || code == unfinished)) {
                if (length > size - position) {
                    lz_fail(job, LZ_CORRUPT, "a phrase runs past the decoded size", bit);
                    break;
                }
                lz_copy_match_exact(out + position, position - span.offset, length);
            } else {
                lz_copy_wide(out + position, out + span.offset, length);
            }
        }
        if (unfinished != LZ_NO_SLOT) lz_report_add(observer, unfinished, previous, out[position]);
        LZ_REPORT_TOKEN(observer, bit, bit + width, .slot = code);
        unfinished = position + length < size ? lz_claim(slots, code, NULL, wide, observer) : LZ_NO_SLOT;
        if (unfinished != LZ_NO_SLOT) spans[unfinished] = (lz_span){(uint32_t)position, (uint32_t)length + 1};
        previous = code;
        position += length;
        bit += width;
    }
    job->written = position;
    if (job->status == LZ_OK) lz_expect_padding(job, bit);
}

LZ_INLINE void decode_body(lz_job *job, bool wide, lz_observer *observer) {
    uint32_t reachable = lz_slots_reachable(job->alphabet_size, job->options[CAPACITY], job->out_size);
    lz_slots slots;
    lz_span *spans = malloc(reachable * sizeof *spans);
    report_alphabet(job, observer);
    if (lz_slots_init(&slots, job->alphabet_size, job->options[CAPACITY], job->options[WHEN_FULL], reachable, wide) &&
        spans)
        decode_phrases(job, &slots, spans, wide, observer);
    else lz_no_memory(job);
    free(spans);
    lz_slots_free(&slots);
}

LZ_SPECIALISE_BY_CAPACITY(encode, encode_body, CAPACITY)
LZ_SPECIALISE_BY_CAPACITY(decode, decode_body, CAPACITY)

const lz_codec lzw_codec = {accepts, bound, encode, decode};
