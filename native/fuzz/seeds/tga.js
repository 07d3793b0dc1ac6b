import { TGA_FILES } from '../../../test/support/bitmap-files.js';

export default async function seeds() {
  return Object.values(TGA_FILES).map(({ bytes }) => bytes);
}
