import { copyFileSync, cpSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { SERIES } from './debian.js';
import { run, step } from './steps.js';

/**
 * Drivers that Debian's kernel lacks: the board's display controller, GPIOs with interrupts and bias, and a PWM.
 * They are compiled from Debian's source package, and nothing of them enters the project.
 */
const SINGLE_FILES = ['drivers/gpio/gpio-sim.c', 'kernel/irq/irq_sim.c', 'drivers/pwm/pwm-gpio.c'];
const DISPLAY_DRIVER = 'drivers/gpu/drm/pl111';
const OBJECTS = 'obj-m += pl111/ gpio_sim.o pwm-gpio.o\ngpio_sim-y := gpio-sim.o irq_sim.o\n';

/** @returns {string} */
export function unpackKernelSource() {
  const archive = `/usr/src/linux-source-${SERIES}.tar.xz`;
  const parts = [
    'arch/arm/boot/dts/arm/vexpress*',
    'include/dt-bindings/interrupt-controller',
    DISPLAY_DRIVER,
    ...SINGLE_FILES,
  ];
  return step('source', [parts, statSync(archive).size], (folder) => {
    const patterns = parts.map((part) => `linux-source-${SERIES}/${part}`);
    run('tar', ['-xf', archive, '-C', folder, '--strip-components=1', '--wildcards', ...patterns]);
  });
}

/**
 * @param {{ files: string, release: string }} debian
 * @param {string} source
 * @returns {string[]} The module files.
 */
export function buildModules({ files, release }, source) {
  const built = step('modules', [files, source, OBJECTS], (folder) => {
    cpSync(join(source, DISPLAY_DRIVER), join(folder, 'pl111'), { recursive: true });
    for (const file of SINGLE_FILES) copyFileSync(join(source, file), join(folder, basename(file)));
    for (const name of readdirSync(folder, { recursive: true, encoding: 'utf8' })) {
      if (!name.endsWith('.c')) continue;
      const text = readFileSync(join(folder, name), 'utf8')
        // A 64-bit modpost rejects the device tables of a 32-bit module.
        .replace(/^MODULE_DEVICE_TABLE.*$/gm, '')
        // Modules may not call this one.
        .replace(/\birq_to_desc\((\w+)\)/g, 'irq_data_to_desc(irq_get_irq_data($1))');
      writeFileSync(join(folder, name), text);
    }
    writeFileSync(join(folder, 'Kbuild'), OBJECTS);
    // The headers' Makefile names its other half by the path that it has when installed.
    const headers = join(files, `usr/src/linux-headers-${release}`);
    const makefile = join(headers, 'Makefile');
    writeFileSync(makefile, readFileSync(makefile, 'utf8').replaceAll(' /usr/src/', ` ${files}/usr/src/`));
    run('make', ['-j2', '-C', headers, `M=${folder}`, 'CONFIG_DRM_PL111=m', 'modules']);
  });
  return ['pl111/pl111_drm.ko', 'gpio_sim.ko', 'pwm-gpio.ko'].map((name) => join(built, name));
}
