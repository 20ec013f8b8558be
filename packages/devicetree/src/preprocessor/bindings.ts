// The constants that most boards use, for a source file that stands outside a kernel tree.

const IRQ = 'dt-bindings/interrupt-controller/irq.h';

interface Header {
  readonly constants: Readonly<Record<string, number>>;
  readonly lines?: readonly string[];
}

const HEADERS: Readonly<Record<string, Header>> = {
  'dt-bindings/gpio/gpio.h': {
    constants: {
      GPIO_ACTIVE_HIGH: 0,
      GPIO_ACTIVE_LOW: 1,
      GPIO_PUSH_PULL: 0,
      GPIO_SINGLE_ENDED: 2,
      GPIO_LINE_OPEN_SOURCE: 0,
      GPIO_LINE_OPEN_DRAIN: 4,
      GPIO_OPEN_SOURCE: 2,
      GPIO_OPEN_DRAIN: 6,
      GPIO_PERSISTENT: 0,
      GPIO_TRANSITORY: 8,
      GPIO_PULL_UP: 16,
      GPIO_PULL_DOWN: 32,
      GPIO_PULL_DISABLE: 64,
    },
  },
  [IRQ]: {
    constants: {
      IRQ_TYPE_NONE: 0,
      IRQ_TYPE_EDGE_RISING: 1,
      IRQ_TYPE_EDGE_FALLING: 2,
      IRQ_TYPE_EDGE_BOTH: 3,
      IRQ_TYPE_LEVEL_HIGH: 4,
      IRQ_TYPE_LEVEL_LOW: 8,
    },
  },
  'dt-bindings/interrupt-controller/arm-gic.h': {
    constants: { GIC_SPI: 0, GIC_PPI: 1 },
    lines: [
      `#include <${IRQ}>`,
      '#define GIC_CPU_MASK_RAW(mask) ((mask) * 256)',
      '#define GIC_CPU_MASK_SIMPLE(cpus) (((1 << (cpus)) - 1) * 256)',
    ],
  },
  'dt-bindings/pwm/pwm.h': { constants: { PWM_POLARITY_INVERTED: 1 } },
};

function headerNamed(name: string): Header | undefined {
  return Object.hasOwn(HEADERS, name) ? HEADERS[name] : undefined;
}

export function builtInHeader(name: string): string | undefined {
  const header = headerNamed(name);
  if (!header) return undefined;
  const defines = Object.entries(header.constants).map(([constant, value]) => `#define ${constant} ${value}`);
  return [...defines, ...(header.lines ?? [])].join('\n');
}

export function builtInConstant(name: string): number | undefined {
  return Object.values(HEADERS).find(({ constants }) => Object.hasOwn(constants, name))?.constants[name];
}
