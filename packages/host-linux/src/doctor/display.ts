import { type Diagnosis, type DtNode, formatMode, type OutputPlan } from '@firstlight/core';
import { diagnose, HANDOVER_NODE } from '@firstlight/core/host';
import { sourceSignalOf } from '../chain/signal.js';
import { connectorsOf, modeNamesOf, pipelineOf, statusOf } from '../display/connectors.js';
import { hasOtherMaster } from '../display/master.js';
import { aliasOf, type KernelDevice, kernelDeviceOf } from '../machine/devices.js';
import { MOUNT_DEVTMPFS, requireWritable, shellWord } from '../machine/failures.js';
import { libcOf } from '../machine/libc.js';
import { type Machine, SYSTEM_TREE } from '../machine/machine.js';
import type { BootedStandIn } from '../stand-ins/booted.js';
import { familyOf } from '../stand-ins/choice.js';
import { asWarning, type CheckContext, failureOf } from './findings.js';
import { checkLink, modprobe, MODULES, whyUnbound, whyUnfit } from './stand-in.js';

const DEFERRED_LIST = '/sys/kernel/debug/devices_deferred';

/** The reason that the kernel gives, which may be empty; undefined if the device is not known to wait. */
function deferralOf(machine: Machine, { name }: KernelDevice): string | undefined {
  const entries = (machine.text(DEFERRED_LIST) ?? '').split('\n').map((line) => line.split('\t'));
  return entries
    .find(([device]) => device === name)
    ?.slice(1)
    .join(' ');
}

function whatItWaitsFor(machine: Machine, output: OutputPlan, standIn: BootedStandIn | undefined): string {
  const signal = sourceSignalOf(output);
  if ((signal === 'dsi' && !familyOf(output)) || signal === 'displayport')
    return "It needs the kernel's own driver for the chip behind it, or the kernel link: firstlight handover --link -o firstlight.dtbo";
  const isHandedOver = machine.exists(`${SYSTEM_TREE}/${HANDOVER_NODE}`);
  const stock = standIn && standIn.kind !== 'link' ? MODULES[standIn.kind] : undefined;
  const modules = signal === 'socket' ? ['display-connector'] : stock;
  return isHandedOver && modules
    ? `Load the driver of the stand-in: ${modprobe(modules)}`
    : 'It needs a panel or bridge that the kernel drives. Give it a stand-in: firstlight handover -o firstlight.dtbo';
}

function whyNoConnector(
  machine: Machine,
  output: OutputPlan,
  source: DtNode,
  standIn: BootedStandIn | undefined,
): Diagnosis {
  const devices = pipelineOf(output).flatMap((node) => {
    const device = node.compatible.includes('simple-bus') ? undefined : kernelDeviceOf(machine, node);
    return device && device.driver === undefined
      ? [{ node, device, reason: deferralOf(machine, device) }]
      : [];
  });
  const waiting = devices.find(({ reason }) => reason !== undefined);
  const remedy = whatItWaitsFor(machine, output, standIn);
  if (waiting) {
    const message = `The kernel has deferred the display controller ${waiting.device.name}, so it makes no pixels`;
    return diagnose('display-deferred', message, {
      node: waiting.node,
      seen: waiting.reason || undefined,
      remedy,
    });
  }
  const [idle] = devices;
  if (!idle)
    return diagnose('no-display', `The kernel has no display device for ${output.id}`, {
      node: source,
      remedy,
    });
  const alias = aliasOf(machine, idle.device);
  const load =
    alias === undefined ? 'Load its driver.' : `Load its driver: sudo modprobe ${shellWord(alias)}`;
  return diagnose(
    'no-display',
    `The display controller ${idle.device.name} has no driver, so it makes no pixels`,
    {
      node: idle.node,
      remedy: machine.exists(DEFERRED_LIST) ? load : `${load} If that is loaded, it is waiting. ${remedy}`,
    },
  );
}

/** Opens the card, so it is asked only where a test picture is wanted. */
function ownerOf(machine: Machine, file: string, source: DtNode): Diagnosis[] {
  const isFree = !hasOtherMaster(machine, file);
  const message = `Another program, such as a compositor, owns ${file}, so there will be no test picture`;
  const remedy = 'Stop it for the test: sudo systemctl stop display-manager';
  return isFree ? [] : [diagnose('no-pattern', message, { node: source, remedy })];
}

function findings(
  { machine, options }: CheckContext,
  output: OutputPlan,
  source: DtNode,
  standIn: BootedStandIn | undefined,
): Diagnosis[] {
  const unbound = standIn ? whyUnbound(machine, standIn, source) : [];
  if (unbound.length > 0) return unbound;
  const [connector, other] = connectorsOf(machine, output);
  if (!connector) return [whyNoConnector(machine, output, source, standIn)];
  if (other) {
    const message = `The kernel has several ${connector.type} connectors and does not say which is ${output.id}, so firstlight leaves the video alone`;
    const remedy = 'Let the console or a compositor set the mode.';
    return [diagnose('display-ambiguous', message, { node: source, remedy })];
  }
  const mode = standIn?.modes[0];
  const problems = [
    ...(standIn ? whyUnfit(output, standIn) : []),
    ...failureOf(source, () => requireWritable(machine, connector.file, source, MOUNT_DEVTMPFS)),
    ...failureOf(source, () => libcOf(machine)),
    ...(options.pattern ? ownerOf(machine, connector.file, source) : []),
  ];
  if (!mode || statusOf(machine, connector) !== 'connected' || modeNamesOf(machine, connector).length > 0)
    return problems;
  const message = `The display controller refuses ${formatMode(mode)}, the mode of the stand-in`;
  const remedy =
    'Hand the chain over with a smaller mode: firstlight handover --mode 640x480 -o firstlight.dtbo';
  return [...problems, diagnose('kernel-mode', message, { node: source, remedy })];
}

/** Without a link, warnings only: the chips can come up without video, and the display device may yet appear. */
export function checkDisplay(
  context: CheckContext,
  output: OutputPlan,
  standIn: BootedStandIn | undefined,
): Diagnosis[] {
  const { source } = output;
  if (!source) return [];
  if (standIn?.kind === 'link') return checkLink(context.machine, output, standIn, source);
  return findings(context, output, source, standIn).map(asWarning);
}
