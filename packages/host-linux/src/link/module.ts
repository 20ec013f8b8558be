import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join } from 'node:path';
import { type Diagnosis, type DtNode, FirstlightError, type OutputPlan } from '@firstlight/core';
import { diagnose, errorFrom } from '@firstlight/core/host';
import { sourceSignalOf } from '../chain/signal.js';
import { MOUNT_DEVTMPFS, requireWritable, shellWord } from '../machine/failures.js';
import { type Machine, orUndefined } from '../machine/machine.js';
import { PROTOCOL } from './protocol.js';

const MODULE = 'firstlight-link';
const PACKAGE = '@firstlight/kernel-link';
const LOADED = '/sys/module/firstlight_link';
const OLDEST_KERNEL = [6, 1] as const;
/** The first long-term kernel that can power a DSI host up before its peripheral. */
const OLDEST_KERNEL_FOR_DSI = [6, 6] as const;
const LOAD = `echo ${MODULE} | sudo tee /etc/modules-load.d/${MODULE}.conf && sudo modprobe ${MODULE}`;

export function kernelReleaseOf(machine: Machine): string | undefined {
  return machine.text('/proc/sys/kernel/osrelease');
}

function isOlder(release: string, [major, minor]: readonly [number, number]): boolean {
  const [ownMajor = NaN, ownMinor = NaN] = release.split('.').map((part) => parseInt(part));
  return ownMajor < major || (ownMajor === major && ownMinor < minor);
}

/** The commands that build the source that came with this firstlight, and then `last`. */
function buildSteps(last: string): string {
  const manifest = orUndefined(() => createRequire(import.meta.url).resolve(`${PACKAGE}/package.json`));
  const folder = manifest && join(dirname(manifest), 'module');
  const settings = folder && orUndefined(() => readFileSync(join(folder, 'dkms.conf'), 'utf8'));
  const version = /^PACKAGE_VERSION="(.+)"$/m.exec(settings ?? '')?.[1];
  if (folder === undefined || version === undefined)
    return `first install the package ${PACKAGE}, which has its source, beside firstlight`;
  return [
    'sudo apt-get install dkms "linux-headers-$(uname -r)"',
    // DKMS refuses to add what it has, as it does after a build that failed.
    `(sudo dkms status ${MODULE}/${version} | grep -q . || sudo dkms add ${shellWord(folder)})`,
    `sudo dkms install ${MODULE}/${version}`,
    last,
  ].join(' && ');
}

function isInstalled(machine: Machine, release: string): boolean {
  return machine.text(`/lib/modules/${release}/modules.dep`)?.includes(`/${MODULE}.ko`) === true;
}

/** What keeps the module from serving this output, or any output if none is given. */
export function checkLinkModule(machine: Machine, output?: OutputPlan): Diagnosis | undefined {
  const release = kernelReleaseOf(machine) ?? '';
  const isDsi = output !== undefined && sourceSignalOf(output) === 'dsi';
  const oldest = isDsi ? OLDEST_KERNEL_FOR_DSI : OLDEST_KERNEL;
  if (isOlder(release, oldest)) {
    return diagnose(
      'link-kernel-too-old',
      `This kernel is too old for the kernel link${isDsi ? ' behind a DSI host' : ''}`,
      {
        expected: `Linux ${oldest.join('.')} or later`,
        seen: release,
        remedy: 'Boot a newer kernel. Until then, boot without the hand-over that has the link.',
      },
    );
  }
  if (!machine.exists(LOADED)) {
    if (isInstalled(machine, release)) {
      return diagnose('link-not-loaded', `The module ${MODULE} is installed, but not loaded`, {
        remedy: `Load it, now and at each boot: ${LOAD}`,
      });
    }
    return diagnose('link-module-missing', `The module ${MODULE} is not installed for this kernel`, {
      seen: release || undefined,
      remedy: `Build and install it with DKMS: ${buildSteps(LOAD)}`,
    });
  }
  const protocol = machine.number(`${LOADED}/parameters/protocol`);
  return protocol === PROTOCOL ? undefined : wrongProtocol(machine, protocol);
}

export function wrongProtocol(machine: Machine, protocol: number | undefined): Diagnosis {
  const version = machine.text(`${LOADED}/version`);
  const removal = version ? `sudo dkms remove ${shellWord(`${MODULE}/${version}`)} --all && ` : '';
  return diagnose(
    'link-protocol',
    `The loaded module ${MODULE} speaks another protocol than this firstlight`,
    {
      expected: `protocol ${PROTOCOL}`,
      seen: protocol === undefined ? 'none' : `protocol ${protocol}`,
      remedy: `Replace it, which takes a reboot since it cannot be unloaded: ${removal}${buildSteps('sudo reboot')}`,
    },
  );
}

/** The device file of the link whose node is at `path`. Throws whatever keeps this process from using it. */
export function locateLink(machine: Machine, output: OutputPlan, path: string, source: DtNode): string {
  const problem = checkLinkModule(machine, output);
  if (problem) throw errorFrom(problem);
  const device = machine
    .list('/sys/class/misc')
    .find((entry) => /\/firstlight\d+$/.test(entry) && machine.nodePathOf(`${entry}/device`) === path);
  if (device === undefined) {
    throw new FirstlightError('link-unbound', `The module is loaded, but has not bound the link ${path}`, {
      node: source,
      remedy: `It waits for the driver of ${source.path}, or has refused a property. See: sudo dmesg | grep -i firstlight; sudo cat /sys/kernel/debug/devices_deferred`,
    });
  }
  const file = `/dev/${basename(device)}`;
  requireWritable(machine, file, source, MOUNT_DEVTMPFS);
  return file;
}
