import { BMP_FILES } from '../../../test/support/bitmap-files.js';

export default async function seeds() {
  return Object.values(BMP_FILES).map(({ bytes }) => bytes);
}
