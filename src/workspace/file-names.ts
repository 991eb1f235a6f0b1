export * from '../support/file-names.js';
