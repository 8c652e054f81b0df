/* Byte sections of lz77-runs: raw, one byte repeated, or Huffman-coded in four streams that decode side by side. */
#include "runs.h"

enum { RAW, REPEATED, HUFFMAN };
enum { MAX_CODE_BITS = 11, TABLE_SIZE = 1 << MAX_CODE_BITS, STREAMS = 4, CODES_PER_PEEK = 5 };

static uint16_t reverse_bits(unsigned code, unsigned width) {
    unsigned reversed = 0;
    for (unsigned i = 0; i < width; i++) reversed |= (code >> i & 1) << (width - 1 - i);
    return (uint16_t)reversed;
}

/* Canonical codes, first bit lowest. Returns whether the widths make a complete code. */
static bool assign_codes(const uint8_t widths[256], uint16_t codes[256]) {
    unsigned of_width[16] = {0}, next[16] = {0}, code = 0;
    for (unsigned byte = 0; byte < 256; byte++) {
        if (widths[byte] > MAX_CODE_BITS) return false;
        of_width[widths[byte]]++;
    }
    for (unsigned width = 1; width <= MAX_CODE_BITS; width++) {
        next[width] = code * 2;
        code = next[width] + of_width[width];
    }
    for (unsigned byte = 0; byte < 256; byte++) codes[byte] = reverse_bits(next[widths[byte]]++, widths[byte]);
    return code == TABLE_SIZE;
}

static int compare_keys(const void *a, const void *b) {
    uint32_t left = *(const uint32_t *)a, right = *(const uint32_t *)b;
    return (left > right) - (left < right);
}

/* Huffman's algorithm on `used` >= 2 sorted keys, count << 8 | byte, with no count taken as less than `floor`. */
static unsigned build_widths(const uint32_t *keys, unsigned used, uint32_t floor, uint8_t widths[256]) {
    uint32_t weight[512];
    uint16_t parent[512];
    uint8_t depth[512];
    for (unsigned i = 0; i < used; i++) weight[i] = LZ_MAX(keys[i] >> 8, floor);
    unsigned leaf = 0, inner = used, root = 2 * used - 2, deepest = 0;
    for (unsigned node = used; node <= root; node++) {
        weight[node] = 0;
        for (int child = 0; child < 2; child++) {
            unsigned lightest = leaf < used && (inner == node || weight[leaf] <= weight[inner]) ? leaf++ : inner++;
            weight[node] += weight[lightest];
            parent[lightest] = (uint16_t)node;
        }
    }
    depth[root] = 0;
    for (unsigned node = root; node-- > 0;) depth[node] = (uint8_t)(depth[parent[node]] + 1);
    for (unsigned i = 0; i < used; i++) {
        widths[keys[i] & 0xFF] = depth[i];
        deepest = LZ_MAX(deepest, depth[i]);
    }
    return deepest;
}

static void count_bytes(const uint8_t *bytes, size_t count, uint32_t counts[256]) {
    uint32_t lanes[4][256] = {{0}}; /* so that a run of one byte does not wait on one counter */
    size_t i = 0;
    for (; i + 4 <= count; i += 4)
        for (unsigned lane = 0; lane < 4; lane++) lanes[lane][bytes[i + lane]]++;
    for (; i < count; i++) lanes[0][bytes[i]]++;
    for (unsigned byte = 0; byte < 256; byte++)
        counts[byte] = lanes[0][byte] + lanes[1][byte] + lanes[2][byte] + lanes[3][byte];
}

/* Stream `index` holds the bytes from this one up to the next stream's first. */
LZ_INLINE size_t stream_start(size_t count, unsigned index) {
    return LZ_MIN(count, (count + STREAMS - 1) / STREAMS * index);
}

static size_t write_stream(uint8_t *out, const uint8_t *bytes, size_t count, const uint8_t *widths,
                           const uint16_t *codes) {
    lz_writer writer = lz_writer_at(out);
    size_t i = 0;
    for (; i + CODES_PER_PEEK <= count; i += CODES_PER_PEEK) {
        uint64_t joined = 0;
        unsigned width = 0;
        for (unsigned k = 0; k < CODES_PER_PEEK; k++) {
            joined |= (uint64_t)codes[bytes[i + k]] << width;
            width += widths[bytes[i + k]];
        }
        lz_put_lsb(&writer, joined, width);
    }
    for (; i < count; i++) lz_put_lsb(&writer, codes[bytes[i]], widths[bytes[i]]);
    return lz_bytes_written(&writer);
}

uint8_t *runs_write_section(uint8_t *out, const uint8_t *bytes, size_t count) {
    if (!count) return out;
    uint32_t counts[256], keys[256];
    unsigned used = 0, last = 0;
    count_bytes(bytes, count, counts);
    for (unsigned byte = 0; byte < 256; byte++)
        if (counts[byte]) keys[used++] = counts[byte] << 8 | (last = byte);
    if (used == 1) return runs_put_number(out, REPEATED | last << 8, 2);

    uint8_t widths[256] = {0};
    qsort(keys, used, sizeof *keys, compare_keys);
    /* Raising the rarest counts flattens the tree until it is shallow enough, at almost no cost. */
    for (uint32_t floor = (uint32_t)(count / TABLE_SIZE / 2); build_widths(keys, used, floor, widths) > MAX_CODE_BITS;)
        floor += floor / 4 + 1;
    size_t bits = 0;
    for (unsigned byte = 0; byte <= last; byte++) bits += (size_t)counts[byte] * widths[byte];
    if (2 + last / 2 + STREAMS * (RUNS_COUNT_BYTES + 1) + bits / 8 + count / 128 >= count) {
        *out++ = RAW;
        memcpy(out, bytes, count);
        return out + count;
    }

    uint16_t codes[256];
    assign_codes(widths, codes);
    out = runs_put_number(out, HUFFMAN | last << 8, 2);
    for (unsigned byte = 0; byte <= last; byte += 2) *out++ = (uint8_t)(widths[byte] | widths[byte + 1] << 4);
    uint8_t *sizes = out;
    out += STREAMS * RUNS_COUNT_BYTES;
    for (unsigned s = 0; s < STREAMS; s++) {
        size_t first = stream_start(count, s);
        size_t size = write_stream(out, bytes + first, stream_start(count, s + 1) - first, widths, codes);
        sizes = runs_put_number(sizes, size, RUNS_COUNT_BYTES);
        out += size;
    }
    return out;
}

typedef struct {
    lz_job *job;
    lz_observer *observer;      /* always NULL: sections have no events */
    uint16_t table[TABLE_SIZE]; /* byte << 8 | width */
    uint64_t bit[STREAMS];
    uint8_t *bytes;
    size_t count;
} huffman_reader;

/* A stream that overruns reads its neighbour or zeros; the caller sees that from where it stopped. */
LZ_INLINE void read_streams_body(huffman_reader *r, lz_observer *observer) {
    (void)observer;
    const uint8_t *in = r->job->in;
    const size_t in_size = r->job->in_size, stride = stream_start(r->count, 1);
    const size_t shortest = r->count - stream_start(r->count, STREAMS - 1);
    uint8_t *bytes = r->bytes;
    size_t done = 0;
    for (; done + CODES_PER_PEEK <= shortest; done += CODES_PER_PEEK) {
        uint64_t ahead[STREAMS];
        /* The top bit moves down as codes are shifted out, and so counts them. */
        for (unsigned s = 0; s < STREAMS; s++) ahead[s] = lz_peek_lsb(in, in_size, r->bit[s]) | UINT64_C(1) << 63;
        for (unsigned k = 0; k < CODES_PER_PEEK; k++)
            for (unsigned s = 0; s < STREAMS; s++) {
                unsigned entry = r->table[ahead[s] % TABLE_SIZE];
                bytes[s * stride + done + k] = (uint8_t)(entry >> 8);
                ahead[s] >>= entry & 63;
            }
        for (unsigned s = 0; s < STREAMS; s++) r->bit[s] += lz_leading_zeros(ahead[s]);
    }
    for (unsigned s = 0; s < STREAMS; s++)
        for (size_t i = stream_start(r->count, s) + done; i < stream_start(r->count, s + 1); i++) {
            unsigned entry = r->table[lz_peek_lsb(in, in_size, r->bit[s]) % TABLE_SIZE];
            bytes[i] = (uint8_t)(entry >> 8);
            r->bit[s] += entry & 63;
        }
}

LZ_SPECIALISE(read_streams, huffman_reader, read_streams_body)

static bool read_huffman(lz_job *job, size_t *offset, uint8_t *bytes, size_t count) {
    const uint64_t start = (uint64_t)*offset * 8;
    uint32_t last, pair, sizes[STREAMS];
    uint8_t widths[256] = {0};
    uint16_t codes[256];
    if (!runs_read_number(job, offset, 1, &last)) return false;
    for (unsigned byte = 0; byte <= last; byte += 2) {
        if (!runs_read_number(job, offset, 1, &pair)) return false;
        widths[byte] = pair & 15;
        widths[byte + 1] = (uint8_t)(pair >> 4);
    }
    if (!assign_codes(widths, codes))
        return lz_fail(job, LZ_CORRUPT, "the widths make no complete Huffman code", start);
    huffman_reader reader = {.job = job, .bytes = bytes, .count = count};
    for (unsigned byte = 0; byte < 256; byte++)
        for (unsigned i = codes[byte]; widths[byte] && i < TABLE_SIZE; i += 1u << widths[byte])
            reader.table[i] = (uint16_t)(byte << 8 | widths[byte]);
    size_t ends[STREAMS];
    for (unsigned s = 0; s < STREAMS; s++)
        if (!runs_read_number(job, offset, RUNS_COUNT_BYTES, &sizes[s])) return false;
    for (unsigned s = 0; s < STREAMS; s++) {
        reader.bit[s] = (uint64_t)*offset * 8;
        if (!runs_skip(job, offset, sizes[s])) return false;
        ends[s] = *offset;
    }
    read_streams(&reader);
    for (unsigned s = 0; s < STREAMS; s++)
        if (!runs_stream_ends(job, reader.bit[s], ends[s]))
            return lz_fail(job, LZ_CORRUPT, "a Huffman stream does not end with its last code", start);
    return true;
}

bool runs_read_section(lz_job *job, size_t *offset, uint8_t *bytes, size_t count) {
    uint32_t mode, byte;
    if (!count) return true;
    if (!runs_read_number(job, offset, 1, &mode)) return false;
    switch (mode) {
    case RAW:
        if (!runs_skip(job, offset, count)) return false;
        memcpy(bytes, job->in + *offset - count, count);
        return true;
    case REPEATED:
        if (!runs_read_number(job, offset, 1, &byte)) return false;
        memset(bytes, (int)byte, count);
        return true;
    case HUFFMAN: return read_huffman(job, offset, bytes, count);
    default: return lz_fail(job, LZ_CORRUPT, "a section has an unknown mode", (uint64_t)(*offset - 1) * 8);
    }
}
