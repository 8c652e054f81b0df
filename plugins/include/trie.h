/* The encoder's view of a phrase dictionary: which slot holds this prefix plus this letter?
 *
 * Buckets are chosen by a hash of the phrase's letters, not of its prefix's slot. The address of the next
 * look-up therefore does not wait for the result of this one, and the processor overlaps them. */
#ifndef LZ_TRIE_H
#define LZ_TRIE_H

#include "portable.h"

#define LZ_TRIE_MISS 0 /* slot 0 is an initial entry in every codec, and those are never in the trie */

typedef struct {
    uint32_t key; /* prefix << 8 | letter */
    uint32_t next;
} lz_trie_node;

typedef struct {
    uint32_t *buckets;
    lz_trie_node *nodes;
    uint32_t *bucket_of;
    unsigned shift;
} lz_trie;

LZ_INLINE size_t lz_trie_bucket_count(const lz_trie *trie) { return (size_t)1 << (64 - trie->shift); }

LZ_INLINE bool lz_trie_init(lz_trie *trie, uint32_t slots) {
    trie->shift = 64 - (lz_ceil_log2(slots) + (slots <= 4096 ? 3 : 2));
    trie->buckets = calloc(lz_trie_bucket_count(trie), sizeof *trie->buckets);
    trie->nodes = malloc(slots * sizeof *trie->nodes);
    trie->bucket_of = malloc(slots * sizeof *trie->bucket_of);
    if (!trie->buckets || !trie->nodes || !trie->bucket_of) return false;
    trie->nodes[LZ_TRIE_MISS] = (lz_trie_node){UINT32_MAX, LZ_TRIE_MISS};
    return true;
}

LZ_INLINE void lz_trie_free(lz_trie *trie) {
    free(trie->buckets);
    free(trie->nodes);
    free(trie->bucket_of);
}

LZ_INLINE void lz_trie_clear(lz_trie *trie) {
    memset(trie->buckets, 0, lz_trie_bucket_count(trie) * sizeof *trie->buckets);
}

/* The empty phrase's hash is 0. */
LZ_INLINE uint64_t lz_trie_hash(uint64_t prefix_hash, uint8_t letter) {
    return (prefix_hash + letter + 1) * LZ_HASH_MULTIPLIER;
}

LZ_INLINE uint32_t lz_trie_find(const lz_trie *trie, uint64_t hash, uint32_t prefix, uint8_t letter) {
    uint32_t key = prefix << 8 | letter;
    uint32_t slot = trie->buckets[hash >> trie->shift];
    while (trie->nodes[slot].key != key) {
        slot = trie->nodes[slot].next;
        if (slot == LZ_TRIE_MISS) break;
    }
    return slot;
}

LZ_INLINE void lz_trie_insert(lz_trie *trie, uint64_t hash, uint32_t prefix, uint8_t letter, uint32_t slot) {
    uint32_t bucket = (uint32_t)(hash >> trie->shift);
    trie->nodes[slot] = (lz_trie_node){prefix << 8 | letter, trie->buckets[bucket]};
    trie->buckets[bucket] = slot;
    trie->bucket_of[slot] = bucket;
}

/* The slot must be in the trie, which ends the walk. */
LZ_INLINE void lz_trie_remove(lz_trie *trie, uint32_t slot) {
    uint32_t *link = &trie->buckets[trie->bucket_of[slot]];
    while (*link != slot) link = &trie->nodes[*link].next;
    *link = trie->nodes[slot].next;
}

#endif
