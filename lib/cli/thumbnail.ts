import type { Command } from 'commander';

export function addThumbnail(_program: Command): void {}
