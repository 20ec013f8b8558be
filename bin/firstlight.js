#!/usr/bin/env node
import { main } from '@firstlight/cli';

process.exitCode = await main(process.argv.slice(2));
