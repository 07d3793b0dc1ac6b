// Prints the C++ sources under the given folders. The folders are the source list of both builds.
const { readdirSync } = require('node:fs');

function* sourcesIn(folder) {
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    const path = `${folder}/${entry.name}`;
    if (entry.isDirectory()) yield* sourcesIn(path);
    else if (path.endsWith('.cc')) yield path;
  }
}

const sources = process.argv.slice(2).flatMap((folder) => [...sourcesIn(folder)]);
console.log(sources.sort().join('\n'));
