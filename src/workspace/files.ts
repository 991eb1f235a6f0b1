export * from '../support/files.js';
