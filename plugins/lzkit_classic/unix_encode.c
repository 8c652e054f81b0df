/* Encodes .Z, piece by piece. */
#include "classic.h"
#include "trie.h"

enum {
    CHECK_INTERVAL = 1024, /* codes between two looks at the ratio of a full .Z table */
    MAX_LEDGER = 1 << 30
};

/* The writer's side of the stream. `next_free` is what the decoder will hold once it has read all codes so far. */
typedef struct {
    lz_writer writer;
    uint64_t bits_before; /* written in earlier calls */
    uint64_t width_start;
    unsigned width, padding; /* padding is owed, and paid only if another code follows */
    uint32_t next_free, widen_at;
} code_stream;

/* What the present table has cost and covered: see "When to clear" in spec/codecs/lzw-unix.md. */
typedef struct {
    uint64_t letters, bits; /* up to the last check */
    uint64_t checked_letter, checked_bit;
    int64_t overdraft;
    uint32_t countdown;
} ledger;

struct unix_encoder {
    classic_dialect dialect;
    lz_observer *observer;
    lz_trie trie;
    code_stream stream;
    ledger ledger;
    uint32_t code; /* the phrase matched so far, LZ_NO_SLOT before the first letter */
    uint64_t hash, letters_before;
    unix_ending ending;
    lz_job *job;
};

LZ_INLINE uint64_t position(const code_stream *s) { return s->bits_before + lz_bits_written(&s->writer); }

LZ_INLINE void set_width(code_stream *s, const classic_dialect *dialect, unsigned width) {
    s->padding = unix_padding(s->width_start, position(s), s->width);
    s->width_start = position(s) + s->padding;
    s->width = width;
    s->widen_at = classic_widen_at(dialect, width);
}

LZ_INLINE void put_padding(code_stream *s) {
    for (; LZ_UNLIKELY(s->padding); s->padding -= LZ_MIN(s->padding, 32))
        lz_put_lsb(&s->writer, 0, LZ_MIN(s->padding, 32));
}

LZ_INLINE void put_code(code_stream *s, const classic_dialect *dialect, uint32_t code, const char *mark,
                        lz_observer *observer) {
    put_padding(s);
    LZ_REPORT_TOKEN(observer, position(s), position(s) + s->width, .slot = mark ? LZ_NO_SLOT : code, .mark = mark);
    lz_put_lsb(&s->writer, code, s->width);
    if (LZ_UNLIKELY(s->next_free >= s->widen_at) && !mark) set_width(s, dialect, s->width + 1);
}

LZ_INLINE void put_clear(code_stream *s, const classic_dialect *dialect, lz_observer *observer) {
    put_code(s, dialect, dialect->clear_code, "clear", observer);
    LZ_REPORT(observer, .kind = LZ_RESET);
    set_width(s, dialect, dialect->min_width);
    s->next_free = dialect->first_free;
}

static bool table_stopped_paying(ledger *l, uint64_t letter, uint64_t bit, unsigned width) {
    uint64_t letters = letter - l->checked_letter, bits = bit - l->checked_bit;
    bool first_check = l->letters == 0;
    if (!first_check)
        l->overdraft = LZ_MAX(0, l->overdraft + (int64_t)bits - (int64_t)(letters * l->bits / l->letters));
    l->letters += letters;
    l->bits += bits;
    while (l->letters > MAX_LEDGER) l->letters /= 2, l->bits /= 2;
    l->checked_letter = letter;
    l->checked_bit = bit;
    l->countdown = CHECK_INTERVAL;
    return l->overdraft > INT64_C(1) << width || (!first_check && bits > 8 * letters);
}

LZ_INLINE void encode_body(unix_encoder *e, lz_observer *observer) {
    const classic_dialect dialect = e->dialect;
    const uint8_t *in = e->job->in, *next = in, *end = in + e->job->in_size;
    const uint32_t add_below = dialect.clear_at ? LZ_MIN(dialect.clear_at, dialect.capacity) : dialect.capacity;
    lz_trie trie = e->trie;
    code_stream s = e->stream;
    uint32_t code = e->code;
    uint64_t hash = e->hash;
    s.writer.start = s.writer.next = e->job->out;
    if (code == LZ_NO_SLOT && next < end) {
        code = *next++;
        hash = lz_trie_hash(0, (uint8_t)code);
    }
    while (next < end) {
        uint8_t letter = *next++;
        hash = lz_trie_hash(hash, letter);
        uint32_t longer = lz_trie_find(&trie, hash, code, letter);
        if (longer != LZ_TRIE_MISS) {
            code = longer;
            continue;
        }
        put_code(&s, &dialect, code, NULL, observer);
        if (s.next_free < add_below) {
            lz_trie_insert(&trie, hash, code, letter, s.next_free);
            lz_report_add(observer, s.next_free++, code, letter);
        } else if (dialect.clear_at || (dialect.clear_code != LZ_NO_SLOT && --e->ledger.countdown == 0)) {
            uint64_t done = e->letters_before + (uint64_t)(next - in) - 1;
            if (dialect.clear_at || table_stopped_paying(&e->ledger, done, position(&s), s.width)) {
                put_clear(&s, &dialect, observer);
                lz_trie_clear(&trie);
                e->ledger = (ledger){.checked_letter = done, .checked_bit = s.width_start, .countdown = 1};
            }
        }
        code = letter;
        hash = lz_trie_hash(0, letter);
    }
    if (e->ending != UNIX_MORE && code != LZ_NO_SLOT) put_code(&s, &dialect, code, NULL, observer);
    if (e->ending == UNIX_FLUSH && code != LZ_NO_SLOT) {
        put_clear(&s, &dialect, observer);
        put_padding(&s);
        lz_trie_clear(&trie);
        e->ledger = (ledger){
            .checked_letter = e->letters_before + e->job->in_size, .checked_bit = s.width_start, .countdown = 1};
        code = LZ_NO_SLOT;
    } else if (e->ending == UNIX_ABANDON) {
        if (dialect.clear_code != LZ_NO_SLOT) put_clear(&s, &dialect, observer);
        put_code(&s, &dialect, (UINT32_C(1) << s.width) - 1, NULL, observer);
    }
    /* A call that ends the stream with a byte still open has always put a code, which stored that byte. */
    e->job->written = e->ending == UNIX_MORE ? (size_t)(s.writer.next - s.writer.start) : lz_bytes_written(&s.writer);
    s.bits_before += (uint64_t)(s.writer.next - s.writer.start) * 8;
    e->letters_before += e->job->in_size;
    e->stream = s;
    e->code = code;
    e->hash = hash;
}

LZ_SPECIALISE(encode, unix_encoder, encode_body)

void unix_encode_some(unix_encoder *encoder, lz_job *job, unix_ending ending) {
    encoder->job = job;
    encoder->ending = ending;
    encode(encoder);
}

unix_encoder *unix_encoder_new(const uint32_t *options, uint64_t most_letters, lz_observer *observer) {
    unix_encoder *e = malloc(sizeof *e);
    if (!e) return NULL;
    classic_dialect dialect = classic_dialect_of(options);
    *e = (unix_encoder){.dialect = dialect, .observer = observer, .code = LZ_NO_SLOT, .ledger.countdown = 1};
    e->stream = (code_stream){.width = dialect.min_width,
                              .next_free = dialect.first_free,
                              .widen_at = classic_widen_at(&dialect, dialect.min_width)};
    if (!lz_trie_init(&e->trie, (uint32_t)LZ_MIN(dialect.capacity, dialect.first_free + most_letters))) {
        unix_encoder_free(e);
        return NULL;
    }
    classic_report_letters(&dialect, observer);
    return e;
}

void unix_encoder_free(unix_encoder *encoder) {
    if (encoder) lz_trie_free(&encoder->trie);
    free(encoder);
}
