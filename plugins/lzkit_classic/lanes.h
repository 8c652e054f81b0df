/* Finds the phrases for TIFF, GIF and PDF, in one stretch of input or in several at once.
 *
 * A phrase is known by its node: its place in a hash table, which follows from its parent's node and its last letter.
 * The table holds nothing but each node's parent. Codes are given to the nodes later, when they are written.
 * Whether a phrase ends is too hard for the processor to guess. Several lanes therefore take a letter each in turn,
 * without a branch, and each one's wait for its table is filled with the work of the others. */
#ifndef CLASSIC_LANES_H
#define CLASSIC_LANES_H

#include "classic.h"

enum {
    LANES = 4,
    /* Nodes below 256 are the letters. Then come those whose home was taken, then the homes. */
    FIRST_GUEST = 256,
    GUESTS = ENDED_CAPACITY, /* more than a table has entries, so some are always free */
    FIRST_HOME = FIRST_GUEST + GUESTS,
    HOMES = 1 << 15,
    NODES = FIRST_HOME + HOMES + 256,
    FREE = UINT16_MAX,
    SCATTER = 20253 /* near HOMES over the golden ratio */
};
_Static_assert(NODES <= FREE, "a node fits 16 bits");

typedef struct {
    uint16_t parent[NODES];
    uint16_t added[ENDED_CAPACITY]; /* a node for each phrase that has ended: that phrase and the letter after it */
    uint8_t guest_letter[GUESTS];
} node_table;

typedef struct {
    const uint8_t *next, *end;
    size_t node;  /* of the phrase matched so far */
    size_t count; /* of the phrases that have ended since the last Clear */
} lane;

/* Two hints, which change no value. Without them the lanes' loop runs out of registers, or gets its branches back.
 * The first makes the compiler forget what it knows of a value. The second makes Clang compute one where it stands. */
LZ_INLINE size_t afresh(size_t value) {
#ifdef __GNUC__
    __asm__ volatile("" : "+r"(value));
#endif
    return value;
}

LZ_INLINE size_t pinned(size_t value) {
#ifdef __clang__
    __asm__("" : "+r"(value));
#endif
    return value;
}

/* A parent's children have their homes side by side, so a home and its parent tell the letter.
 * The mask is HOMES - 1, or less for short input; any home is thus below NODES. */
LZ_INLINE size_t home_of(size_t parent, size_t letter, size_t home_mask) {
    return FIRST_HOME + (parent * SCATTER & home_mask) + letter;
}

LZ_INLINE uint8_t letter_of(const node_table *t, size_t node, size_t home_mask) {
    return node < FIRST_HOME ? t->guest_letter[node - FIRST_GUEST]
                             : (uint8_t)(node - home_of(t->parent[node], 0, home_mask));
}

/* The node for a phrase whose home is another's: the one that it has, or a free one. */
LZ_INLINE size_t guest_node(node_table *t, size_t parent, size_t letter) {
    size_t guest = (size_t)((parent << 8 | letter) * LZ_HASH_MULTIPLIER >> (64 - ENDED_MAX_BITS));
    const uint16_t *parents = t->parent + FIRST_GUEST;
    while (parents[guest] != FREE && (parents[guest] != parent || t->guest_letter[guest] != letter))
        guest = (guest + 1) % GUESTS;
    t->guest_letter[guest] = (uint8_t)letter;
    return FIRST_GUEST + guest;
}

/* Runs until the lane's input ends, or `full` phrases have, which is less than ENDED_CAPACITY. */
LZ_INLINE void walk_alone(node_table *t, lane *l, size_t full, size_t home_mask) {
    const uint8_t *next = l->next, *const end = l->end;
    size_t node = l->node, count = l->count;
    while (next < end) {
        size_t letter = *next++, child = home_of(node, letter, home_mask);
        if (t->parent[child] != node) {
            if (LZ_UNLIKELY(t->parent[child] != FREE)) child = guest_node(t, node, letter);
            if (t->parent[child] == FREE) {
                t->parent[child] = (uint16_t)node;
                t->added[count++] = (uint16_t)child;
                node = letter;
                if (count == full) break;
                continue;
            }
        }
        node = child;
    }
    *l = (lane){next, end, node, count};
}

LZ_INLINE void step_as_guest(node_table *t, size_t *node, size_t *count, size_t letter) {
    size_t child = guest_node(t, *node, letter);
    if (t->parent[child] == FREE) {
        t->parent[child] = (uint16_t)*node;
        t->added[(*count)++] = (uint16_t)child;
        child = letter;
    }
    *node = child;
}

/* Both stores do no harm if the phrase goes on: the parent is there already, and the count stays. */
LZ_INLINE void step(node_table *t, size_t *node, size_t *count, size_t letter) {
    const size_t row = pinned(home_of(*node, 0, HOMES - 1)), child = row + letter, found = t->parent[child];
    const size_t known = 0 - (pinned(found - FREE) >> (8 * sizeof found - 1)); /* all ones, or 0 if the home is free */
    if (LZ_UNLIKELY((found ^ *node) & known)) {
        step_as_guest(t, node, count, afresh(letter));
        return;
    }
    t->parent[child] = (uint16_t)*node;
    t->added[*count] = (uint16_t)child;
    *count = pinned(*count + 1 + known);
    *node = pinned(letter + (row & known));
}

_Static_assert(LANES == 4, "the steps are written out");

/* Runs until some lane's input ends, or `full` of its phrases have. */
LZ_INLINE void walk_together(node_table *tables, lane *lanes, size_t full) {
    for (;;) {
        size_t steps = SIZE_MAX, node[LANES], count[LANES];
        for (unsigned i = 0; i < LANES; i++) { /* a letter ends at most one phrase */
            steps = LZ_MIN(steps, LZ_MIN((size_t)(lanes[i].end - lanes[i].next), full - lanes[i].count));
            node[i] = lanes[i].node;
            count[i] = lanes[i].count;
        }
        if (steps == 0) return;
        for (unsigned i = 0; i < LANES; i++) lanes[i].next += steps;
        for (ptrdiff_t at = -(ptrdiff_t)steps; at; at++) {
            step(&tables[0], &node[0], &count[0], lanes[0].next[at]);
            step(&tables[1], &node[1], &count[1], lanes[1].next[at]);
            step(&tables[2], &node[2], &count[2], lanes[2].next[at]);
            step(&tables[3], &node[3], &count[3], lanes[3].next[at]);
        }
        for (unsigned i = 0; i < LANES; i++) {
            lanes[i].node = node[i];
            lanes[i].count = count[i];
        }
    }
}

#endif
