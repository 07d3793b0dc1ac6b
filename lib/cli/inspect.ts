import type { Command } from 'commander';
import { type Inspection, inspect, type QuickInspection } from '../index.js';
import { addModelCommand, type CommonFlags, parseCount } from './flags.js';
import { setWork } from './session.js';
import { describeBytes, describeCount } from './sizes.js';

interface InspectFlags extends CommonFlags {
  quick?: boolean;
  scene?: number;
}

export function addInspect(program: Command): void {
  const command = addModelCommand(program, 'inspect', 'measure a model, and list what it holds')
    .option('--quick', 'report only what the JSON tells')
    .option('--scene <index>', 'the scene to measure (default: the default scene)', parseCount);
  setWork(command, async ([file], flags: InspectFlags, { options, progress }) => {
    progress.begin('open');
    const value = await inspect(file, { ...options, quick: flags.quick, scene: flags.scene });
    return { value, lines: describe(value) };
  });
}

type Row = [label: string, value: string | null | undefined];

const MOST_LISTED = 20;

const figure = (value: number): string => String(Number(value.toPrecision(6)));

function describe(inspection: QuickInspection & Partial<Inspection>): string[] {
  const { format, generator, triangles, vertices, splats, bounds, area, counts } = inspection;
  const held = Object.entries(counts).filter(([, value]) => value > 0);
  const details = detailsOf(inspection);
  const rows: Row[] = [
    ['format', format],
    ['generator', generator],
    ['triangles', describeCount(triangles)],
    ['vertices', describeCount(vertices)],
    ['splats', splats === undefined ? undefined : describeCount(splats)],
    ['bounds', bounds && `(${bounds.min.map(figure).join(', ')}) to (${bounds.max.map(figure).join(', ')})`],
    ['size', bounds?.max.map((value, axis) => figure(value - bounds.min[axis])).join(' × ')],
    ['area', area === undefined ? undefined : figure(area)],
    ['draw calls', describeCount(inspection.drawCalls)],
    ['bytes', describeShares(inspection.bytes)],
    ['GPU memory', describeShares(inspection.gpuBytes)],
    ...held.flatMap(([name, value]): Row[] => [[name, describeCount(value)], ...(details[name] ?? [])]),
    ...listed(
      inspection.extensions,
      ({ name, required, supported }) =>
        `${name}${required ? ' (required)' : ''}${supported ? '' : ' (ignored)'}`,
      'extensions',
    ),
  ];
  return rows.filter(([, value]) => value).map(([name, value]) => `${name.padEnd(12)}${value}`);
}

/** Such as "3.8 MB: images 3.2 MB, geometry 600 kB". */
function describeShares({ total, ...parts }: Record<string, number>): string {
  const shares = Object.entries(parts)
    .filter(([, bytes]) => bytes > 0)
    .sort(([, a], [, b]) => b - a)
    .map(([name, bytes]) => `${name === 'json' ? 'JSON' : name} ${describeBytes(bytes)}`);
  return shares.length > 0 ? `${describeBytes(total)}: ${shares.join(', ')}` : describeBytes(total);
}

function detailsOf({ materials, textures, images }: QuickInspection): Record<string, Row[]> {
  const imageName = (index: number): string => images[index].uri ?? images[index].name ?? `image ${index}`;
  return {
    materials: listed(materials, ({ name, alphaMode, doubleSided, textures: slots }, index) => {
      const traits = [
        alphaMode.toLowerCase(),
        ...(doubleSided ? ['double-sided'] : []),
        ...Object.keys(slots),
      ];
      return `${index} ${name ?? '(no name)'}: ${traits.join(', ')}`;
    }),
    // The heaviest first, as only some are listed.
    images: listed(
      [...images.keys()].sort((a, b) => (images[b].bytes ?? 0) - (images[a].bytes ?? 0)),
      (index) => {
        const { format, width, height, bytes } = images[index];
        const facts = [format, width && `${width} × ${height}`, bytes !== null && describeBytes(bytes)];
        return `${index} ${imageName(index)}: ${facts.filter(Boolean).join(', ') || 'not read'}`;
      },
    ),
    textures: listed(
      textures,
      (texture, index) => `${index} ${texture.images.map(imageName).join(', ') || '(no image)'}`,
    ),
  };
}

function listed<Item>(items: Item[], line: (item: Item, index: number) => string, label: string = ''): Row[] {
  const lines = items.slice(0, MOST_LISTED).map(line);
  if (items.length > MOST_LISTED)
    lines.push(`and ${describeCount(items.length - MOST_LISTED)} more, which --json lists`);
  return lines.map((text, index) => [index === 0 ? label : '', text]);
}
