import { withSafeNames } from '../host/safe-names.js';
import { adaptV1 } from '../host/v1/adapter.js';
import { adaptV2 } from '../host/v2/adapter.js';
import { attach } from './attach.js';

export const server = (input: Parameters<typeof adaptV1>[0]) => adaptV1(input, withSafeNames(attach));

export const setup = (context: Parameters<typeof adaptV2>[0]) => adaptV2(context, withSafeNames(attach));
