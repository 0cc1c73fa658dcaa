import { packageExtension } from './lib/build.mjs';

await packageExtension();
