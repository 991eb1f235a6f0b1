export * from '../support/text.js';
