import { Asset } from '../../asset/asset.js';
import { sniffImageType } from '../../asset/image-header.js';
import { Lifetime } from '../../asset/lifetime.js';
import { entry } from '../../asset/parts.js';
import { rootNodes } from '../../asset/scene.js';
import { checkCallOptions, FileContext } from '../../context.js';
import { checkArgument, locate, MeshlodeError, throwIfAborted, type Warning } from '../../errors.js';
import { OUTPUT_TYPES } from '../../gltf/check/animations.js';
import { checkDocument } from '../../gltf/check/index.js';
import { attributeTypes } from '../../gltf/check/meshes.js';
import { declareExtensions } from '../../gltf/declare.js';
import { TEXTURE_SOURCES } from '../../gltf/extensions/materials.js';
import { copyJson, isObject, valueAt } from '../../gltf/json.js';
import type {
  Gltf,
  GltfAnimationSampler,
  GltfAnimationTarget,
  GltfAttributes,
  GltfCamera,
  GltfLight,
  GltfMaterial,
  GltfNamed,
  GltfNode,
  GltfPrimitive,
  GltfScene,
} from '../../gltf/types.js';
import { defaultRoots } from '../assembly.js';
import { Draft } from '../draft.js';
import { Target } from '../packed.js';
import { BuilderData, type Usage } from './data.js';
import type {
  AccessorInput,
  AnimationInput,
  BuildOptions,
  ChannelInput,
  MeshInput,
  PrimitiveInput,
  SkinInput,
  TextureInput,
} from './types.js';

/**
 * Makes an Asset from nothing, or from another with things added. Each `add` method returns the index by which
 * other objects refer to the new one. Arrays are borrowed until `build` has copied them.
 *
 * @example
 * const builder = new AssetBuilder();
 * const mesh = builder.addMesh({ primitives: [{ attributes: { POSITION: [0, 0, 0, 1, 0, 0, 0, 1, 0] } }] });
 * builder.addNode({ mesh });
 * await save(await builder.build(), 'triangle.glb');
 */
export class AssetBuilder {
  readonly #base: Asset | undefined;
  readonly #draft: Draft;
  readonly #gltf: Gltf;
  readonly #data: BuilderData;
  readonly #lights: GltfLight[] = [];
  readonly #adoptions: { parent: number; child: number }[] = [];

  /** `base` stays as it is. The result reads from the same files, and closing either closes both. */
  constructor(base?: Asset) {
    checkArgument(base === undefined || base instanceof Asset, 'base', 'an Asset', base);
    this.#base = base;
    this.#draft = new Draft(base);
    this.#gltf = this.#draft.gltf;
    this.#data = new BuilderData(this.#draft);
  }

  /** The first scene is the default one. If none is added, new nodes without a parent join the default scene. */
  addScene(scene: GltfScene): number {
    return this.#draft.add('scenes', plain('scene', scene));
  }

  /** Adds a node, as the last child of `parent` if that is given. */
  addNode(node: GltfNode, parent?: number): number {
    const exists =
      parent === undefined || (Number.isInteger(parent) && this.#gltf.nodes?.[parent] !== undefined);
    checkArgument(exists, 'parent', 'the index of a node', parent);
    const child = this.#draft.add('nodes', plain('node', node));
    if (parent !== undefined) this.#adoptions.push({ parent, child });
    return child;
  }

  /** Adds a mesh. A node shows it. */
  addMesh(mesh: MeshInput): number {
    checkList('mesh.primitives', mesh?.primitives);
    const primitives = mesh.primitives.map((primitive) => this.#primitive(primitive));
    return this.#draft.add('meshes', { ...plain('mesh', { ...mesh, primitives: undefined }), primitives });
  }

  /** Adds data that is not of vertices, for an extension or to share. A bare array is of scalars. */
  addAccessor(data: AccessorInput): number {
    return this.#data.addAccessor(data, { name: 'the accessor', bounded: true });
  }

  /** Adds a material, as the document has it. */
  addMaterial(material: GltfMaterial): number {
    return this.#draft.add('materials', plain('material', material));
  }

  /** Adds a texture. An image that is not PNG or JPEG gets the extension that it needs. */
  addTexture(texture: TextureInput): number {
    checkArgument(isObject(texture), 'texture', 'an object', texture);
    const { image, sampler, ...rest } = texture;
    const source = typeof image === 'number' ? image : this.#addImage(image);
    const extension = TEXTURE_SOURCES[this.#gltf.images?.[source]?.mimeType ?? ''];
    const samplerIndex =
      typeof sampler === 'object' ? this.#draft.add('samplers', plain('sampler', sampler)) : sampler;
    const link =
      typeof extension === 'string'
        ? { extensions: { ...rest.extensions, [extension]: { source } } }
        : { source };
    return this.#draft.add('textures', plain('texture', { ...rest, ...link, sampler: samplerIndex }));
  }

  /** Adds a camera. A node places it, as its `camera`. */
  addCamera(camera: GltfCamera): number {
    return this.#draft.add('cameras', plain('camera', camera));
  }

  /** Adds a light. A node places it, with `extensions: { KHR_lights_punctual: { light } }`. */
  addLight(light: GltfLight): number {
    const before = this.#gltf.extensions?.KHR_lights_punctual?.lights.length ?? 0;
    const copy = plain('light', light);
    if (copy.type === 'spot') copy.spot ??= {};
    return before + this.#lights.push(copy) - 1;
  }

  /** Adds a skin. A node with a mesh uses it, as its `skin`. */
  addSkin(skin: SkinInput): number {
    checkList('skin.joints', skin?.joints);
    const { inverseBindMatrices: matrices, ...rest } = skin;
    const usage: Usage = { name: 'inverseBindMatrices', type: 'MAT4', count: skin.joints.length };
    const inverseBindMatrices = matrices === undefined ? undefined : this.#data.addAccessor(matrices, usage);
    return this.#draft.add('skins', plain('skin', { ...rest, inverseBindMatrices }));
  }

  /** Adds an animation. */
  addAnimation(animation: AnimationInput): number {
    checkList('animation.channels', animation?.channels);
    const samplers = animation.channels.map((channel) => this.#sampler(channel));
    const channels = animation.channels.map((channel, sampler) => ({ sampler, target: targetOf(channel) }));
    return this.#draft.add('animations', plain('animation', { ...animation, channels, samplers }));
  }

  /** Checks and copies everything. A mistake rejects with INVALID_ARGUMENT. The builder can be used further. */
  async build(options: BuildOptions = {}): Promise<Asset> {
    checkCallOptions(options);
    const { signal, extensions = this.#base?.parts.extensions } = options;
    try {
      throwIfAborted(signal);
      // Built from nothing, each result has warnings and a lifetime of its own.
      const own = this.#base ? {} : { context: new FileContext(undefined), lifetime: new Lifetime() };
      const draft = new Draft(this.#draft.toAsset({ ...own, extensions }), signal);
      await this.#complete(draft);
      await this.#data.store(draft, signal);
      await checkDocument(
        draft.gltf,
        extensions,
        strictContext(draft.asset.parts.context, this.#base?.gltf),
        signal,
      );
      await this.#completeScenes(draft);
      await declareExtensions(draft.gltf, extensions, signal);
      return draft.toAsset();
    } catch (thrown) {
      const error = locate(thrown);
      if (error.code !== 'INVALID_GLTF') throw error;
      throw new MeshlodeError('INVALID_ARGUMENT', error.reason, { pointer: error.pointer });
    }
  }

  async #complete(draft: Draft): Promise<void> {
    const { gltf, signal } = draft;
    await draft.editAll();
    for (const { parent, child } of this.#adoptions) {
      const node = entry(gltf.nodes, parent);
      node.children ??= [];
      if (Array.isArray(node.children)) node.children.push(child);
    }
    if (this.#lights.length > 0) {
      const before = gltf.extensions?.KHR_lights_punctual;
      const lights = (before?.lights ?? []).concat(await copyJson(this.#lights, signal));
      gltf.extensions = { ...gltf.extensions, KHR_lights_punctual: { ...before, lights } };
    }
  }

  async #completeScenes(draft: Draft): Promise<void> {
    const { gltf } = draft;
    const { scenes = [] } = gltf;
    const before = this.#base?.gltf;
    if (scenes.length > (before?.scenes?.length ?? 0)) {
      gltf.scene ??= 0;
      return;
    }
    // A base without scenes shows all its roots, and goes on doing so.
    const first = scenes.length > 0 ? (before?.nodes?.length ?? 0) : 0;
    for (const root of await rootNodes(gltf, draft.signal)) if (root >= first) defaultRoots(draft).push(root);
  }

  #primitive(input: PrimitiveInput): GltfPrimitive {
    checkArgument(isObject(input?.attributes), 'primitive.attributes', 'an object', input?.attributes);
    const { mode, material, extensions, extras, indices, targets = [] } = input;
    checkArgument(Array.isArray(targets), 'primitive.targets', 'an array', targets);
    const { POSITION, ...others } = input.attributes;
    const position = this.#attribute('POSITION', POSITION, undefined, false);
    const { count } = this.#data.accessor(position, 'POSITION');
    const primitive: GltfPrimitive = {
      attributes: { POSITION: position, ...this.#attributes(others, count, false) },
      ...plain('primitive', { mode, material, extensions, extras }),
    };
    if (indices !== undefined) {
      const usage: Usage = {
        name: 'indices',
        type: 'SCALAR',
        values: 'integers',
        target: Target.INDICES,
        below: count,
      };
      primitive.indices = this.#data.addAccessor(indices, usage);
    }
    if (targets.length > 0)
      primitive.targets = targets.map((target) => this.#attributes(target, count, true));
    return primitive;
  }

  #attributes(inputs: Record<string, AccessorInput>, count: number, inTarget: boolean): GltfAttributes {
    checkArgument(isObject(inputs), 'a morph target', 'an object', inputs);
    const given = Object.entries(inputs).filter(([, input]) => input !== undefined);
    return Object.fromEntries(
      given.map(([name, input]) => [name, this.#attribute(name, input, count, inTarget)]),
    );
  }

  #attribute(name: string, input: AccessorInput, count: number | undefined, inTarget: boolean): number {
    const types = attributeTypes(name, inTarget);
    const bounded = name === 'POSITION';
    const fractions = types !== undefined && !bounded ? 'fractions' : undefined;
    const values = name.startsWith('JOINTS_') ? 'integers' : fractions;
    const type = types?.length === 1 ? types[0] : undefined;
    return this.#data.addAccessor(input, { name, type, count, values, bounded, target: Target.VERTICES });
  }

  #addImage(bytes: Uint8Array): number {
    const mimeType = (bytes instanceof Uint8Array && sniffImageType(bytes)) || '';
    const allowed = mimeType === 'image/png' || mimeType === 'image/jpeg' || mimeType in TEXTURE_SOURCES;
    checkArgument(
      allowed,
      'texture.image',
      'the bytes of a PNG, JPEG, WebP, AVIF or KTX2 file',
      mimeType || bytes,
    );
    const index = this.#draft.add('images', { mimeType });
    this.#data.addImage(index, bytes);
    return index;
  }

  #sampler(channel: ChannelInput): GltfAnimationSampler {
    checkArgument(isObject(channel), 'a channel', 'an object', channel);
    const { times, values, interpolation } = channel;
    const input = this.#data.addAccessor(times, {
      name: 'times',
      type: 'SCALAR',
      bounded: true,
      rising: true,
    });
    const count = this.#data.accessor(input, 'times').count * (interpolation === 'CUBICSPLINE' ? 3 : 1);
    const path = 'pointer' in channel ? /^\/nodes\/\d+\/(\w+)$/.exec(channel.pointer)?.[1] : channel.path;
    const type = OUTPUT_TYPES.get(path ?? '');
    const known = 'pointer' in channel || type !== undefined;
    checkArgument(known, 'channel.path', `one of ${[...OUTPUT_TYPES.keys()].join(', ')}`, path);
    const usage: Usage = { name: 'values', type, ...(type ? { values: 'fractions' } : { count }) };
    return { input, output: this.#data.addAccessor(values, usage), interpolation };
  }
}

function targetOf(channel: ChannelInput): GltfAnimationTarget {
  if ('pointer' in channel)
    return { path: 'pointer', extensions: { KHR_animation_pointer: { pointer: channel.pointer } } };
  checkArgument(typeof channel.node === 'number', 'channel.node', 'the index of a node', channel.node);
  return { node: channel.node, path: channel.path };
}

function checkList(name: string, list: unknown): void {
  checkArgument(Array.isArray(list) && list.length > 0, name, 'an array that is not empty', list);
}

/** A copy as JSON would have it. Typed arrays, such as those of gl-matrix, become plain ones. */
function plain<Value extends GltfNamed>(name: string, value: Value): Value {
  checkArgument(isObject(value), name, 'an object', value);
  const untyped = (_key: string, member: unknown): unknown =>
    ArrayBuffer.isView(member) ? Array.from(member as Float64Array) : member;
  try {
    return JSON.parse(JSON.stringify(value, untyped));
  } catch (cause) {
    throw new MeshlodeError('INVALID_ARGUMENT', `expected ${name} to be JSON: ${locate(cause).reason}`, {
      cause,
    });
  }
}

/** What a file may get away with is a mistake in a program. The base's faults have been reported already. */
function strictContext(context: FileContext, base: Gltf | undefined): FileContext {
  const onWarning = ({ code, message, pointer = '' }: Warning): void => {
    const inBase =
      valueAt(base, pointer.split('/').slice(1, pointer.startsWith('/extensions/') ? 5 : 3)) !== undefined;
    if (inBase || code === 'UNDECLARED_EXTENSION') return;
    if (!code.startsWith('INVALID_') && code !== 'DUPLICATE_TARGET') context.warn(code, message, { pointer });
    else throw new MeshlodeError('INVALID_ARGUMENT', message.replace(/; [^;]*$/, ''), { pointer });
  };
  return new FileContext(undefined, { limits: { ...context.limits, maxWarnings: Infinity }, onWarning });
}
