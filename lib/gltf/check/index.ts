// From untrusted JSON to a document whose types and references the rest of the library relies on.

import type { FileContext } from '../../context.js';
import { describeValue, MeshlodeError, quote } from '../../errors.js';
import { lazy } from '../../lazy.js';
import { PERSPECTIVE } from '../core-shapes.js';
import type { Extension, ExtensionContext } from '../extension.js';
import { extensionContext, runHook } from '../hooks.js';
import { isObject } from '../json.js';
import { type Schema, schemaOf } from '../schema.js';
import type { Gltf } from '../types.js';
import { checkAnimations, checkSkins } from './animations.js';
import { checkAccessors, checkBufferViews } from './data.js';
import { checkHierarchy } from './hierarchy.js';
import { checkMeshes } from './meshes.js';
import { StructureCheck } from './structure.js';

const channels = lazy(() => import('../object-model/channels.js'));

/**
 * Checks a parsed glTF 2.0 document, repairs it in place where that is safe, and runs the read hooks.
 * Afterwards every known property has its type, every reference a target, every range fits what the JSON
 * says of its buffer, and the nodes form trees. Only the pointers of KHR_animation_pointer may lead nowhere.
 */
export async function checkDocument(
  json: unknown,
  extensions: readonly Extension[] | undefined,
  context: FileContext,
  signal?: AbortSignal,
): Promise<Gltf> {
  const schema = schemaOf(extensions);
  const gltf = json as Gltf;
  const report = extensionContext(gltf, context, signal);
  if (!isObject(json)) report.fail(`expected the document to be an object, not ${describeValue(json)}`);
  checkVersion(report, context);
  checkRequiredExtensions(gltf, schema, context);

  const structure = new StructureCheck(schema, report);
  await structure.run();
  const used = declareMissing(report, structure.extensionsSeen);
  await checkBufferViews(report);
  await checkAccessors(report);
  const targetCounts = await checkMeshes(report, schema);
  await checkHierarchy(report, targetCounts, context);
  await checkSkins(report);
  await checkAnimations(report, targetCounts);
  checkCameras(report);
  if (used.has('KHR_animation_pointer'))
    await (await channels()).checkChannelTargets(gltf, extensions, context, signal);

  for (const extension of schema.extensions.values()) {
    if (used.has(extension.name)) await runHook('read', extension, gltf, context, signal);
  }
  return gltf;
}

function checkVersion(report: ExtensionContext, { file }: FileContext): void {
  const { asset } = report.gltf;
  if (!isObject(asset)) report.fail('this is not a glTF document: it has no "asset" object', '/asset');
  const refuse = (reason: string, key: string): never => {
    throw new MeshlodeError('UNSUPPORTED_VERSION', reason, { file, pointer: `/asset/${key}` });
  };
  const version = parseVersion(asset.version);
  if (version && version.major !== 2)
    refuse(`glTF ${version.major}.${version.minor} is not supported`, 'version');
  const least = parseVersion(asset.minVersion);
  if (least && (least.major > 2 || (least.major === 2 && least.minor > 0))) {
    refuse(
      `the file needs a reader of glTF ${least.major}.${least.minor}, and this is one of 2.0`,
      'minVersion',
    );
  }
  if (version && version.minor > 0) {
    report.warn('NEWER_VERSION', `glTF 2.${version.minor} is read as 2.0`, '/asset/version');
  } else if (asset.version !== '2.0') {
    const message = `expected a version such as "2.0", not ${describeValue(asset.version)}`;
    if (!version) report.fail(message, '/asset/version');
    report.warn('INVALID_VALUE', message, '/asset/version');
  }
  asset.version = `2.${version?.minor ?? 0}`;
}

/** Also takes what exporters write in place of "2.0": 2, "2" and "2.0.1". */
export function parseVersion(value: unknown): { major: number; minor: number } | undefined {
  if (typeof value !== 'string' && typeof value !== 'number') return undefined;
  const match = /^(\d{1,9})(?:\.(\d{1,9}))?(?:\.\d{1,9})?$/.exec(String(value));
  return match ? { major: Number(match[1]), minor: Number(match[2] ?? 0) } : undefined;
}

/** Comes before the structure, which such an extension may change. */
function checkRequiredExtensions({ extensionsRequired }: Gltf, schema: Schema, { file }: FileContext): void {
  if (!Array.isArray(extensionsRequired)) return;
  const unknown = extensionsRequired.filter(
    (name) => typeof name === 'string' && !schema.extensions.has(name),
  );
  if (unknown.length === 0) return;
  const names = unknown.slice(0, 10).map(quote).join(', ');
  const reason = `the file requires ${unknown.length > 1 ? 'extensions that are' : 'an extension that is'} not supported: ${names}`;
  const pointer = `/extensionsRequired/${extensionsRequired.indexOf(unknown[0])}`;
  throw new MeshlodeError('UNSUPPORTED_EXTENSION', reason, { file, pointer });
}

/** Completes `extensionsUsed`, and returns it. */
function declareMissing({ gltf, warn }: ExtensionContext, seen: Set<string>): Set<string> {
  const used = new Set(gltf.extensionsUsed);
  for (const name of [...seen].concat(gltf.extensionsRequired ?? [])) {
    if (used.has(name)) continue;
    warn('UNDECLARED_EXTENSION', `${quote(name)} is missing from extensionsUsed`, '/extensionsUsed');
    used.add(name);
    gltf.extensionsUsed ??= [];
    gltf.extensionsUsed.push(name);
  }
  return used;
}

function checkCameras({ gltf, warn }: ExtensionContext): void {
  gltf.cameras?.forEach((camera, index) => {
    if (camera[camera.type]) return;
    warn('INVALID_VALUE', `the camera has no usable ${quote(camera.type)} object`, `/cameras/${index}`);
    camera.type = camera.orthographic ? 'orthographic' : 'perspective';
    if (!camera.orthographic) camera.perspective ??= { ...PERSPECTIVE };
  });
}
