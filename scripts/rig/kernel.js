import { copyFileSync, cpSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { SERIES } from './debian.js';
import { run, step } from './steps.js';

/** @import { Architecture } from './architectures.js' */
/** @import { Kernel } from './debian.js' */

/**
 * Drivers that one of Debian's kernels lacks: a folder, or the files of a module. They are compiled from Debian's
 * source package, and nothing of them enters the project.
 * @type {Record<string, string[]>}
 */
const DRIVERS = {
  pl111_drm: ['drivers/gpu/drm/pl111'],
  gpio_sim: ['drivers/gpio/gpio-sim.c', 'kernel/irq/irq_sim.c'],
  'pwm-gpio': ['drivers/pwm/pwm-gpio.c'],
  'lvds-codec': ['drivers/gpu/drm/bridge/lvds-codec.c'],
  'dw_mipi_dsi-stm': ['drivers/gpu/drm/stm/dw_mipi_dsi-stm.c'],
};

/** @returns {string} */
export function unpackKernelSource() {
  const archive = `/usr/src/linux-source-${SERIES}.tar.xz`;
  const parts = [
    'arch/arm/boot/dts/arm/vexpress*',
    'include/dt-bindings/interrupt-controller',
    ...['checkpatch.pl', 'spelling.txt', 'const_structs.checkpatch'].map((name) => `scripts/${name}`),
    ...Object.values(DRIVERS).flat(),
  ];
  return step('source', [parts, statSync(archive).size], (folder) => {
    const patterns = parts.map((part) => `linux-source-${SERIES}/${part}`);
    run('tar', ['-xf', archive, '-C', folder, '--strip-components=1', '--wildcards', ...patterns]);
  });
}

/**
 * What `make` needs to build for the guest on this machine. BTF would take another tool, and no test reads it.
 * @param {Architecture} architecture
 * @returns {string[]}
 */
export function crossVariables({ node, triple }) {
  return [`ARCH=${node.arch}`, `CROSS_COMPILE=${triple}-`, 'CONFIG_DEBUG_INFO_BTF_MODULES='];
}

/**
 * Builds the modules that a folder's Kbuild names. It may change their source.
 * @param {Architecture} architecture
 * @param {Kernel} kernel
 * @param {string} folder
 * @param {string[]} [variables]
 * @returns {void}
 */
export function makeModules(architecture, { headers }, folder, variables = []) {
  for (const file of filesIn(folder, '.c')) {
    let text = readFileSync(file, 'utf8')
      // Modules may not call this one.
      .replace(/\birq_to_desc\((\w+)\)/g, 'irq_data_to_desc(irq_get_irq_data($1))');
    // A 64-bit modpost rejects the device tables of a 32-bit module.
    if (architecture.name === 'armhf') text = text.replace(/^MODULE_DEVICE_TABLE.*$/gm, '');
    writeFileSync(file, text);
  }
  run('make', [
    '-j2',
    '-C',
    headers,
    `M=${folder}`,
    ...crossVariables(architecture),
    ...variables,
    'modules',
  ]);
}

/**
 * @param {string} folder
 * @param {string} ending
 * @returns {string[]} Their paths, at any depth.
 */
export function filesIn(folder, ending) {
  return readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith(ending))
    .sort()
    .map((name) => join(folder, name));
}

/**
 * @param {string} name
 * @param {string} source
 * @param {string} folder
 * @returns {string} Its lines for Kbuild.
 */
function copyDriver(name, source, folder) {
  const parts = (DRIVERS[name] ?? []).map((part) => join(source, part));
  const [first = ''] = parts;
  if (statSync(first).isDirectory()) {
    cpSync(first, join(folder, name), { recursive: true });
    return `obj-m += ${name}/\n`;
  }
  for (const part of parts) copyFileSync(part, join(folder, basename(part)));
  const objects = parts.filter((part) => part.endsWith('.c')).map((part) => `${basename(part, '.c')}.o`);
  return `obj-m += ${name}.o\n${objects.length > 1 ? `${name}-y := ${objects.join(' ')}\n` : ''}`;
}

/**
 * @param {Architecture} architecture
 * @param {Kernel} kernel
 * @param {string} source
 * @returns {string[]} The module files.
 */
export function buildLackedDrivers(architecture, kernel, source) {
  const names = architecture.lackedDrivers;
  const built = step('modules', [kernel, source, names], (folder) => {
    writeFileSync(join(folder, 'Kbuild'), names.map((name) => copyDriver(name, source, folder)).join(''));
    makeModules(architecture, kernel, folder, ['CONFIG_DRM_PL111=m']);
  });
  return filesIn(built, '.ko');
}
