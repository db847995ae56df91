name: pwave
