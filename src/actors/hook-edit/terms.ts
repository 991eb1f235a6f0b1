export { requiredChecksOf as termsOf } from './required-checks.js';
