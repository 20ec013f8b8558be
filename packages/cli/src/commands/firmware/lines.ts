import type { FirmwareInfo } from '@firstlight/core';
import type { FirmwareJson } from '../../json/protocol.js';
import { columns } from '../../shell/columns.js';
import { green } from '../../shell/style.js';
import type { UpdateResult } from '../../session/firmware.js';

function versionText({ version, note }: FirmwareInfo): string {
  if (version === null) return note ?? 'unknown';
  return note === undefined ? `version ${version}` : `version ${version} (${note})`;
}

export function infoLines(chips: readonly FirmwareJson[]): string[] {
  if (chips.length === 0) return ['No chip on this board has firmware that firstlight can reach.'];
  return columns(
    chips.map((chip) => [chip.node, chip.compatible, chip.error ? 'not read' : versionText(chip)]),
  );
}

/** The facts of an update that has been done, or is about to be. */
export function detailLines({ node, image, stoppedOutputs, firmware }: UpdateResult): string[] {
  return columns([
    ['Chip:', node],
    ['Image:', image],
    ...(stoppedOutputs.length > 0 ? [['Outputs:', `${stoppedOutputs.join(', ')}: dark for the update`]] : []),
    ...(firmware ? [['Firmware:', versionText(firmware)]] : []),
  ]);
}

export function resultLines(result: UpdateResult, force: boolean): string[] {
  const unless = force ? '' : ', unless the chip can tell that it holds the image';
  const verdicts = {
    'dry-run': `Dry run: nothing was sent. An update would erase the flash, then write and verify it${unless}.`,
    'already-installed':
      "The chip's checksums match the image, so nothing was erased. --force writes it anyway.",
    updated: `${green('Updated.')} The chip's own verification agreed.`,
  };
  return [...detailLines(result), verdicts[result.outcome]];
}
