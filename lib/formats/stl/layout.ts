// A binary STL: 80 bytes of header and a count, then for each facet a normal, three corners and two spare bytes.

export const HEADER_BYTES = 84;
export const COUNT_OFFSET = 80;
export const FACET_BYTES = 50;
