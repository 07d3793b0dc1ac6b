// The public surface of `meshlode/s3`.
export { type S3FileSystem, type S3Options, s3FileSystem } from './io/s3/index.js';
