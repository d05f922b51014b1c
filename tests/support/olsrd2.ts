export const needsOlsrd2 = {
  skip: !process.env.MANETLAB_OLSRD2 && "needs an olsrd2, which is not part of this project: set MANETLAB_OLSRD2",
};
