import { basename } from 'node:path';
import type { Diagnosis, DtNode, OutputPlan } from '@firstlight/core';
import { diagnose } from '@firstlight/core/host';
import { kernelReleaseOf, locateLink } from '../link/module.js';
import { libcOf } from '../machine/libc.js';
import type { Machine } from '../machine/machine.js';
import type { BootedStandIn } from '../stand-ins/booted.js';
import { familyOf, statedFormatOf } from '../stand-ins/choice.js';
import { type StandInKind, STAYS_DARK } from '../stand-ins/controllers.js';
import { TABLE_KERNEL } from '../stand-ins/table-panels.js';
import { failureOf } from './findings.js';

/** For each node of a stand-in. A module and its driver have one name. */
export const MODULES: Readonly<Record<StandInKind, readonly string[]>> = {
  'panel-dpi': ['panel-simple'],
  'panel-dsi': ['panel-simple'],
  'table-panel': ['panel-simple'],
  'panel-lvds': ['panel-lvds'],
  encoder: ['panel-simple', 'lvds-codec'],
};

const KERNEL_OPTIONS: Readonly<Record<string, string>> = {
  'panel-simple': 'CONFIG_DRM_PANEL_SIMPLE',
  'panel-lvds': 'CONFIG_DRM_PANEL_LVDS',
  'lvds-codec': 'CONFIG_DRM_LVDS_CODEC',
};

function isRegistered(machine: Machine, driver: string): boolean {
  return machine.exists(`/sys/bus/platform/drivers/${driver}`);
}

/** The kernel names a device at the root after its node. */
function isUnbound(machine: Machine, nodePath: string): boolean {
  const device = `/sys/bus/platform/devices/${basename(nodePath)}`;
  return machine.exists(device) && machine.driverOf(device) === undefined;
}

/** Why a stock stand-in has no driver, if that is so. */
export function whyUnbound(machine: Machine, standIn: BootedStandIn, source: DtNode): Diagnosis[] {
  const { kind, compatible, nodes } = standIn;
  if (kind === 'link') return [];
  const idle = MODULES[kind].filter((_, index) => isUnbound(machine, nodes[index] ?? ''));
  const missing = idle.filter((module) => !isRegistered(machine, module));
  if (missing.length > 0) {
    const options = missing.map((module) => KERNEL_OPTIONS[module]).join(' and ');
    return [
      diagnose(
        'stand-in-module',
        `The stand-in ${compatible} has no driver: it needs the module ${missing.join(' and ')}`,
        {
          node: source,
          remedy: `Load it: ${modprobe(missing)}. If this kernel has none, build one with ${options}, or hand over with --link.`,
        },
      ),
    ];
  }
  if (kind !== 'table-panel' || idle.length === 0) return [];
  return [
    diagnose(
      'stand-in-too-new',
      `This kernel's panel-simple has not taken the stand-in ${compatible}: as a rule, the kernel is older than that entry of its table`,
      {
        node: source,
        expected: `a kernel that knows the panel, as Linux ${TABLE_KERNEL} does`,
        seen: kernelReleaseOf(machine),
        remedy: 'Boot a newer kernel, or hand over with --link.',
      },
    ),
  ];
}

export function modprobe(modules: readonly string[]): string {
  return `sudo modprobe ${modules.length > 1 ? '-a ' : ''}${modules.join(' ')}`;
}

/** A hand-over that is kept from an earlier release may have a `panel-dpi` where none can work. */
export function whyUnfit(output: OutputPlan, { kind, nodes: [path = ''] }: BootedStandIn): Diagnosis[] {
  const family = familyOf(output);
  const isOurs = basename(path).startsWith('firstlight-');
  if (
    !isOurs ||
    kind !== 'panel-dpi' ||
    family?.withoutFormat !== STAYS_DARK ||
    statedFormatOf(family, output)
  )
    return [];
  const message = `The stand-in of ${output.id} is a panel-dpi, with which the ${family.name} controller ${family.withoutFormat}`;
  const remedy = 'Hand over again, and reboot: firstlight handover -o firstlight.dtbo';
  return [diagnose('stand-in-unfit', message, { node: output.source, remedy })];
}

/** Without its link an output cannot come up at all, so these are errors. */
export function checkLink(
  machine: Machine,
  output: OutputPlan,
  { nodes: [path = ''] }: BootedStandIn,
  source: DtNode,
): Diagnosis[] {
  return [
    ...failureOf(source, () => locateLink(machine, output, path, source)),
    ...failureOf(source, () => libcOf(machine)),
  ];
}
