import { chipNode } from './board.js';
import type { Chip } from './chip.js';
import { indent, lines, paragraphs } from './text.js';

export function readmeSource(chip: Chip): string {
  const { packageName, kind, compatible, isTypeScript } = chip;
  const [driver, model] = isTypeScript ? ['src/index.ts', 'src/model.ts'] : ['index.js', 'model.js'];
  return paragraphs(
    `# ${packageName}`,
    `A firstlight driver for the ${kind} \`${compatible}\`. Its figures and commands are made up until they are replaced
with the datasheet's, so keep it away from real hardware until then.`,
    lines('```dts', chipNode(chip), '```'),
    kind === 'bridge' &&
      `The manifest's \`connectorType\` makes this an HDMI transmitter, which may be the end of its chain. For a bridge that
feeds a panel, take that key out, and link \`port@1\` to a panel in \`example.dts\`.`,
    '## Working on it',
    indent(
      lines(
        isTypeScript && 'npm install',
        'npm test',
        'firstlight check-driver .',
        'firstlight up example.dts --driver . --sim --once',
      ),
      '    ',
    ),
    lines(
      `1. Put the datasheet's timings, delays and commands into \`${driver}\`.`,
      `2. Put its rules into \`${model}\`, without looking at the driver.`,
      '3. Name each pin and supply in `example.dts`, and under `pins` and `properties` in `package.json`.',
      '   The manifest also takes addresses, lane counts and limits, against which every board is then checked.',
    ),
    isTypeScript &&
      `\`devDependencies\` links to the firstlight that wrote this package, because firstlight is on no registry yet. On
another machine, point those two entries at its copy.`,
    '## Using it',
    `Give firstlight \`--driver\` with this folder. Or run \`npm pack\`, and install the tarball beside firstlight, which then
finds it by itself.`,
  );
}
