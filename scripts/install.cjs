// Uses a prebuild if one loads, and otherwise compiles, on every core.
process.env.JOBS ??= 'max';
require('node-gyp-build/bin.js');
