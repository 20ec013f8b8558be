import { defineCommand, DONE, usageError } from '../../shell/command.js';
import { JSON_VERSION } from '../../json/board.js';
import { BUSES, describeChip, KINDS } from './chip.js';
import { nextSteps, packageFiles } from './package.js';
import { writeNewFolder } from './write.js';
import { bold } from '../../shell/style.js';

export default defineCommand({
  usage: `DIR --compatible VENDOR,CHIP --kind ${KINDS.join('|')} --bus ${BUSES.join('|')} [--js] [--class]`,
  description: `Writes a driver package that passes its checks as it is: driver, chip model, example board, test and README.
A panel is a record of timings and sequences, and a bridge is a class. DIR has to be new or empty.`,
  options: {
    compatible: { value: 'VENDOR,CHIP', help: "The chip's compatible in the device tree" },
    kind: { value: 'KIND', help: KINDS.join(' or ') },
    bus: { value: 'BUS', help: `How it takes commands: ${BUSES.join(', ')} (gpio is pins only)` },
    js: { help: 'Plain JavaScript that imports nothing and needs no build, instead of TypeScript' },
    class: { help: 'A class for a panel too: for one that needs logic, such as controls' },
  },
  maxOperands: 1,
  examples: [
    'my-panel --compatible acme,px480 --kind panel --bus spi',
    'my-bridge --compatible acme,hd100 --kind bridge --bus i2c --js',
  ],

  run({ values, operands: [directory], terminal }) {
    if (!directory) throw usageError('no DIR is given');
    const chip = describeChip(values);
    const files = packageFiles(chip);
    writeNewFolder(directory, files);
    const next = nextSteps(chip, directory);
    if (values.json)
      terminal.json({
        version: JSON_VERSION,
        package: chip.packageName,
        directory,
        files: [...files.keys()],
        next,
      });
    else
      terminal.print(
        `Wrote ${bold(chip.packageName)} to ${directory}: ${[...files.keys()].join(', ')}`,
        '',
        'Next:',
        ...next.map((command) => `  ${command}`),
      );
    return DONE;
  },
});
