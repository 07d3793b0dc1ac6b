// Names that were written in one of the code pages of Windows or DOS, with nothing to say which.
// Detectors such as chardet want sentences and know no DOS page, so names are weighed here by how common their letters are.
import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';

/** Of two that fit a name equally well, the earlier is taken. */
const CODE_PAGES = ['cp1252', 'cp850', 'gbk', 'cp1251', 'cp866', 'shiftjis', 'cp949', 'big5'] as const;
export type CodePage = (typeof CODE_PAGES)[number];

export interface Reading {
  text: string;
  page: CodePage;
}

/** More would not change a guess. */
const SAMPLE_BYTES = 4096;

const decode = (bytes: Uint8Array, page: CodePage): string => iconv.decode(Buffer.from(bytes), page);

/** What the bytes say in each code page that allows them, in no particular order. */
export function textsOf(bytes: Uint8Array, pages: readonly CodePage[] = CODE_PAGES): Reading[] {
  return pages
    .map((page) => ({ text: decode(bytes, page), page }))
    .filter(({ text }) => !text.includes('\ufffd'));
}

/** The same, likeliest first. */
export function readingsOf(bytes: Uint8Array, pages?: readonly CodePage[]): Reading[] {
  return textsOf(bytes, pages)
    .map((reading) => ({ reading, bits: surprisal(reading) }))
    .sort((a, b) => a.bits - b.bits)
    .map(({ reading }) => reading);
}

/** Decodes names that have one author. UTF-8 stays UTF-8, and what no code page allows comes as Latin-1. */
export function legacyDecoder(
  samples: readonly Uint8Array[],
  pages?: readonly CodePage[],
): (bytes: Uint8Array) => string {
  const page = readingsOf(joined(samples), pages)[0]?.page;
  return (bytes) => {
    const [reading] = page ? textsOf(bytes, [page]) : [];
    if (!isUtf8(bytes)) return reading?.text ?? Buffer.from(bytes).toString('latin1');
    const text = Buffer.from(bytes).toString();
    // One Chinese character in eight is also a letter of two bytes in UTF-8.
    const isChance = page !== undefined && page in COMMON_CHARACTERS && !/[^\0-\u07ff]/.test(text);
    return isChance && reading ? reading.text : text;
  };
}

function joined(samples: readonly Uint8Array[]): Buffer {
  const parts: Uint8Array[] = [];
  let length = 0;
  for (const sample of samples) {
    if (length > SAMPLE_BYTES) break;
    if (sample.length > SAMPLE_BYTES || isUtf8(sample)) continue;
    parts.push(sample, Uint8Array.of(0x20));
    length += sample.length;
  }
  return Buffer.concat(parts);
}

// From here on, a cost is roughly -log2 of the chance that a name has the character.
const ASCII_BITS = 5;
const SYMBOL_BITS = 14;
const RARE_BITS = 20;
/** A single accented letter is far more often Western than anything else. */
const NOT_WESTERN_BITS = 3;

/** Each national standard has its everyday characters in a block of their own: first code, last code and cost. */
const COMMON_CHARACTERS: Partial<Record<CodePage, [number, number, number][]>> = {
  // Punctuation, then level 1 and level 2 of GB 2312.
  gbk: [
    [0xa1a1, 0xa3fe, 15],
    [0xb0a1, 0xd7f9, 11.5],
    [0xd8a1, 0xf7fe, 17],
  ],
  // Punctuation, then the frequent characters, which are in order of strokes.
  big5: [
    [0xa140, 0xa2fe, 15],
    [0xa440, 0xb3fe, 11.5],
    [0xb440, 0xc67e, 13.5],
  ],
  // Half-width katakana, punctuation with the mark of a long vowel, kana, and level 1 of JIS X 0208.
  shiftjis: [
    [0xa6, 0xdf, 9],
    [0x8140, 0x829a, 11],
    [0x829f, 0x8396, 8],
    [0x889f, 0x9872, 11.5],
  ],
  // The syllables of KS X 1001.
  cp949: [[0xb0a1, 0xc8fe, 14]],
};

function surprisal({ text, page }: Reading): number {
  const costOf =
    page in COMMON_CHARACTERS ? eastAsianBits : /1251|866/.test(page) ? cyrillicBits : westernBits;
  let bits = page === 'cp1252' ? 0 : NOT_WESTERN_BITS;
  for (let at = 0; at < text.length; at++) {
    const around = { before: text[at - 1] ?? '', after: text[at + 1] ?? '', page };
    bits += text[at] < '\x80' ? ASCII_BITS : costOf(text[at], around);
  }
  return bits;
}

interface Surroundings {
  before: string;
  after: string;
  page: CodePage;
}

const caseBits = (letter: string, before: string): number =>
  /\p{Lu}/u.test(letter) ? (/\p{Ll}/u.test(before) ? 9 : 2) : 0;

/** Accented letters stand between plain ones. */
function westernBits(letter: string, { before }: Surroundings): number {
  const runBits = before >= '\x80' ? 4 : 0;
  if (/[äöüßéèàçñáíóúâêôãõåøæ]/i.test(letter)) return 5 + runBits + caseBits(letter, before);
  return runBits + (/[À-ÖØ-öø-ÿœš°²³×–’]/i.test(letter) ? 8 + caseBits(letter, before) : SYMBOL_BITS);
}

/** Cyrillic letters stand among their own kind. */
function cyrillicBits(letter: string, { before, after }: Surroundings): number {
  if (!/[а-яёіїєґ]/i.test(letter)) return SYMBOL_BITS;
  const mixedBits = /[a-z]/i.test(before + after) ? 7 : 0;
  return (/[оеаинтсрвлкмдпу]/i.test(letter) ? 4 : 6.5) + mixedBits + caseBits(letter, before);
}

/** A simple first consonant and vowel, and no last consonant or a frequent one, in decomposed form. */
const PLAIN_SYLLABLE =
  /^[^\u1101\u1104\u1108\u110a\u110d][\u1161\u1162\u1165-\u1167\u1169\u116e\u1173\u1175][\u11a8\u11ab\u11af\u11b7\u11b8\u11bc]?$/;

function eastAsianBits(character: string, { page }: Surroundings): number {
  const bytes = iconv.encode(character, page);
  const code = bytes.readUIntBE(0, bytes.length);
  // The later extensions of GBK and CP949 fill the gaps between the rows of their standards.
  if ((page === 'gbk' || page === 'cp949') && (code & 0xff) < 0xa1) return RARE_BITS;
  const bits = COMMON_CHARACTERS[page]?.find(([first, last]) => code >= first && code <= last)?.[2];
  return bits && PLAIN_SYLLABLE.test(character.normalize('NFD')) ? 9.5 : (bits ?? RARE_BITS);
}
