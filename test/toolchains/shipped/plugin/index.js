export default { name: 'sample', register: (c) => void c.bind('sample').toValue(true) };
