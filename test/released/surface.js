// Lists what a program can depend on, from a built copy of the package. surface.json is this for the last release.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

const matchesOf = (text, pattern) => [...text.matchAll(pattern)].map(([, name]) => name);

function declarationsOf(root) {
  const files = readdirSync(join(root, 'dist'), { recursive: true }).filter((file) => file.endsWith('.d.ts'));
  return files.map((file) => readFileSync(join(root, 'dist', file), 'utf8')).join('\n');
}

/** Each entry is a line such as "flag convert --weld". */
export async function surfaceOf(root) {
  const load = (name) => import(pathToFileURL(join(root, 'dist/bundle', name)).href);
  const help = (...args) =>
    execFileSync(process.execPath, [join(root, 'dist/bundle/cli.js'), ...args, '--help'], {
      encoding: 'utf8',
    });
  const [main, s3] = [await load('index.js'), await load('s3.js')];
  const errorCodes = /type ErrorCode = (.*);/.exec(declarationsOf(root))[1];
  const header = readFileSync(join(root, 'native/include/meshlode.h'), 'utf8').replace(/\s+/g, ' ');
  return [
    ...Object.entries({ ...main, ...s3 }).map(([name, value]) => `export ${typeof value} ${name}`),
    ...Object.keys(main.DEFAULT_LIMITS).map((name) => `limit ${name}`),
    ...Object.entries(main.steps).flatMap(([name, { definition }]) => [
      `step ${name}`,
      ...Object.entries(definition.options).flatMap(([key, { type, values = [], default: usual }]) => [
        `option ${name}.${key} ${type} = ${usual}`,
        ...values.map((value) => `choice ${name}.${key} ${value}`),
      ]),
    ]),
    ...Object.values(main.nodes).flatMap(({ name, inputs, outputs }) => [
      ...Object.entries(inputs).map(([key, port]) => `input ${name}.${key} ${port.type} = ${port.default}`),
      ...Object.entries(outputs).map(([key, port]) => `output ${name}.${key} ${port.type}`),
    ]),
    ...matchesOf(help().split('Commands:')[1], /^ {2}(?!help)(\w+)/gm).flatMap((command) =>
      matchesOf(help(command), /^ {2}((?:-\w, )?--[\w-]+)/gm).map((flag) => `flag ${command} ${flag}`),
    ),
    ...matchesOf(errorCodes, /'(\w+)'/g).map((code) => `error ${code}`),
    ...matchesOf(header, /(meshlode_\w+\([^)]*\));/g).map((signature) => `C ${signature.replace('( ', '(')}`),
  ];
}
