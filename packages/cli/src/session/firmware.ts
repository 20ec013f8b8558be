import type { BoardEvents, DeviceHandle } from '@firstlight/core';
import { diagnosisOf, errorFrom, findNode } from '@firstlight/core/host';
import type { ControlRequest, ControlResults, FirmwareJson } from '../json/protocol.js';
import { readFirmwareImage } from '../files/firmware-image.js';
import { problemJson } from '../json/board.js';
import type { Session } from './session.js';
import { keepingAwake } from './update-guard.js';

export type UpdateRequest = Extract<ControlRequest, { command: 'firmware-update' }>;
export type UpdateResult = ControlResults['firmware-update'];

/** Whoever follows an update, and may cancel it. */
export interface Watcher {
  readonly signal: AbortSignal;
  onProgress(progress: BoardEvents['firmware']): void;
}

function isProbed({ board }: Session, path: string): boolean {
  return board.devices.some(({ node }) => node === path);
}

/** Probes the chip and its supplies, and nothing else of its chain. */
async function probed(session: Session, path: string): Promise<DeviceHandle> {
  const { board } = session;
  if (!isProbed(session, path)) {
    const output = board.outputs.find(({ plan }) => plan.chain.some(({ node }) => node.path === path));
    if (output) await session.admit(output);
    await board.bind(path);
  }
  return board.device(path);
}

/** A chip that cannot be asked costs only its own entry. */
export async function describeFirmware(
  session: Session,
  { probe }: { readonly probe: boolean },
): Promise<FirmwareJson[]> {
  const elements = session.board.outputs.flatMap(({ plan }) => plan.chain);
  const chips = elements.filter(({ device }) => device?.provides?.includes('firmware'));
  const entries: FirmwareJson[] = [];
  for (const [node, compatible] of new Map(chips.map((chip) => [chip.node.path, chip.compatible]))) {
    try {
      const info =
        probe || isProbed(session, node)
          ? await (await probed(session, node)).firmwareInfo()
          : { version: null, note: 'the chip is not probed' };
      entries.push({ node, compatible, ...info });
    } catch (error) {
      entries.push({ node, compatible, version: null, error: problemJson(diagnosisOf(error)) });
    }
  }
  return entries;
}

/** For a picture it is a warning that the kernel may switch a supply off. In mid-update that leaves a blank chip. */
async function assertSupplyLasts({ board, admission }: Session, path: string): Promise<void> {
  for (const { plan } of board.outputs) {
    // Only the chip's own supplies matter, not those of the panel behind it.
    const chain = plan.chain.filter(({ node }) => node.path === path);
    if (chain.length === 0) continue;
    const findings = await admission?.check(board, { ...plan, chain });
    const unused = findings?.find(({ code }) => code === 'supply-unused');
    if (!unused) return;
    const message = `${unused.message}. That could cut an update short, so the flash is untouched`;
    throw errorFrom({ ...unused, message, severity: 'error' });
  }
}

/** The image is checked before the chip is so much as probed. */
export async function updateFirmware(
  session: Session,
  { node: name, image: file, dryRun, force, anyImage }: UpdateRequest,
  watcher?: Watcher,
): Promise<UpdateResult> {
  const node = findNode(session.board.tree, name).path;
  const image = readFirmwareImage(file, anyImage);
  const planned = await session.board.checkFirmware(node, image);
  await assertSupplyLasts(session, node);
  if (dryRun) return { node, ...planned };
  const chip = await probed(session, node);
  const result = await keepingAwake(() =>
    chip.updateFirmware(image, {
      force,
      signal: watcher?.signal,
      onProgress: (progress) => watcher?.onProgress({ node, ...progress }),
    }),
  );
  return { node, ...result };
}
