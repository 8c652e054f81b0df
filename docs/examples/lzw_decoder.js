// A decoder for the codec `lzw` that speaks the conformance protocol. Rule ids refer to the specification.
//   lzkit conform --codec lzw --exec 'node lzw_decoder.js'
// Phrases are kept as hexadecimal, two digits a letter, because that is how the protocol carries them.
'use strict';
const readline = require('node:readline');

class Refusal extends Error {
  constructor(errorClass, message) { super(message); this.errorClass = errorClass; }
}

const widthOf = (choices) => 32 - Math.clz32(choices - 1);

class PhraseTable {
  constructor({ alphabet, capacity, when_full: whenFull }, report) {
    const letters = alphabet.match(/../g);
    Object.assign(this, { capacity, whenFull, report, initialCount: letters.length, hand: letters.length });
    this.slots = letters.map((phrase) => ({ phrase, extensions: 0 }));
    this.leafCount = 0; // answers TABLE-8 without a search; only `evict` reads it, so a reset can leave it stale
    letters.forEach((letter, slot) => report({ event: 'add', slot, letters: letter }));
  }

  isLeaf(slot) { return slot >= this.initialCount && this.slots[slot].extensions === 0; }

  // Returns the slot for a phrase that extends `prefix`, or null if there is none.
  claim(prefix) {
    this.slots[prefix].used = true; // TABLE-7
    const slot = this.slots.length < this.capacity ? this.slots.length : this.makeRoom(prefix); // TABLE-1
    if (slot === null) return null;
    if (this.isLeaf(prefix)) this.leafCount--;
    this.slots[prefix].extensions++;
    this.slots[slot] = { phrase: null, prefix, extensions: 0, used: false };
    this.leafCount++;
    return slot;
  }

  fill(slot, letter) {
    const { prefix } = this.slots[slot];
    this.slots[slot].phrase = this.slots[prefix].phrase + letter;
    this.report({ event: 'add', slot, prefix, letters: letter });
  }

  makeRoom(prefix) {
    if (this.whenFull === 'reset') {
      this.slots.length = this.initialCount;
      this.report({ event: 'reset' });
    }
    if (this.whenFull !== 'evict') return null; // TABLE-2, TABLE-3
    if (this.leafCount === (this.isLeaf(prefix) ? 1 : 0)) return null; // TABLE-8
    for (;;) {
      const slot = this.hand, entry = this.slots[slot];
      this.hand = slot + 1 < this.capacity ? slot + 1 : this.initialCount;
      if (!this.isLeaf(slot) || slot === prefix) continue; // TABLE-5
      if (entry.used) { entry.used = false; continue; } // TABLE-6
      this.slots[entry.prefix].extensions--;
      if (!this.isLeaf(entry.prefix)) this.leafCount--; // or else the prefix is a leaf in its stead (TABLE-9)
      this.report({ event: 'evict', slot });
      return slot;
    }
  }
}

function decode(params, payload, size, report) {
  const table = new PhraseTable(params, report);
  const bitAt = (place) => (payload[place >>> 3] >> (7 - (place & 7))) & 1;
  const phrases = [];
  let bit = 0, lettersDue = size, unfinished = null;
  while (lettersDue > 0) {
    const count = table.slots.length, width = widthOf(count); // the unfinished slot counts (LZW-1)
    if (bit + width > 8 * payload.length) throw new Refusal('truncated', 'the payload lacks a code (LZW-7)');
    let code = 0;
    for (let i = 0; i < width; i++) code = (code << 1) | bitAt(bit + i);
    if (code >= count) throw new Refusal('corrupt', 'a code names an empty slot (LZW-2)');
    if (unfinished !== null) {
      // The unfinished phrase has no letters yet, but it starts as the previous one does (LZW-4).
      const phraseStart = code === unfinished ? phrases.at(-1) : table.slots[code].phrase;
      table.fill(unfinished, phraseStart.slice(0, 2));
    }
    report({ event: 'token', slot: code, bit, width });
    bit += width;
    phrases.push(table.slots[code].phrase);
    lettersDue -= phrases.at(-1).length / 2;
    if (lettersDue < 0) throw new Refusal('corrupt', 'the last phrase runs past the size (LZW-6)');
    if (lettersDue > 0) unfinished = table.claim(code); // no claim follows the last code (LZW-3)
  }
  if (payload.length > Math.ceil(bit / 8)) throw new Refusal('corrupt', 'bytes follow the last code (LZW-7)');
  for (; bit % 8 !== 0; bit++) if (bitAt(bit)) throw new Refusal('corrupt', 'the padding is not zero (LZW-7)');
  return phrases.join('');
}

function answer({ op, codec, params, payload, size, trace }) {
  if (op === 'hello') return { decode: codec === 'lzw', trace: true };
  const events = trace ? [] : undefined;
  try {
    if (size == null) throw new Refusal('parameter', 'lzw has no end code, so it needs the size');
    // The request's limit is never less than its size, so keeping to the size also keeps ANY-10.
    return { data: decode(params, Buffer.from(payload, 'hex'), size, (event) => events?.push(event)), events };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error; // a bug must not pass for a refusal
    return { error: error.errorClass, message: error.message, events };
  }
}

readline.createInterface({ input: process.stdin })
  .on('line', (line) => console.log(JSON.stringify(answer(JSON.parse(line)))));
